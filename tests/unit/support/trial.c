#include "tests/unit/support/trial.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "model/point_json.h"
#include "tests/unit/unit.h"
#include <stdio.h>
#include <stdlib.h>

static const struct {
    const char *name, *unit, *gain;
    double per_volt;
} channels[] = {
    {"thrust", "N", "gain = 100 N/V", 100},
    {"torque", "Nm", "gain = 5 Nm/V", 5},
    {"shaft", "1/s", "gain = 4 rps/V", 4},
    {"speed", "m/s", "gain = 1 m/s/V", 1},
};

/* KT = 0.5 − 0.3 J − 0.1 J², carried on to the other quadrants. */
double trial_thrust(double n, double V)
{
    const double nD = n / 4;

    return 1000 * 0.0625 * (0.5 * nD * fabs(nD) - 0.3 * V * fabs(nD) - 0.1 * V * fabs(V));
}

/* KQ = 0.08 − 0.04 J. */
double trial_torque(double n, double V)
{
    const double nD = n / 4;

    return 1000 * 0.015625 * (0.08 * nD * fabs(nD) - 0.04 * V * fabs(nD));
}

static double uniform(struct trial *trial)
{
    trial->seed = trial->seed * 6364136223846793005U + 1442695040888963407U;
    return ((double)(trial->seed >> 11) + 0.5) / 9007199254740992.0;
}

double trial_gaussian(struct trial *trial)
{
    const double radius = sqrt(-2 * log(uniform(trial)));

    return radius * cos(2 * M_PI * uniform(trial));
}

static double pulses_of(const struct trial *trial, int channel)
{
    if (channel == TRIAL_SHAFT)
        return trial->pulses_per_rev;
    return channel == TRIAL_SPEED ? trial->pulses_per_m : 0;
}

static void add_channel(struct trial *trial, int channel, FILE *rig)
{
    struct column *column = &trial->layout.columns[trial->layout.column_count++];

    *column = column_of_converter(channels[channel].name, 65535, -10, 10);
    if (trial->physical || trial->floats) {
        *column = (struct column){.type = SAMPLE_F64,
                                  .kind = trial->physical ? READING_VALUE : READING_VOLTS};
        text_copy(column->name, NAME_SIZE, channels[channel].name);
        text_copy(column->unit, NAME_SIZE, trial->physical ? channels[channel].unit : "");
    }
    fprintf(rig, "[channel %s]\ninput = ai%d\n", channels[channel].name, channel);
    if (pulses_of(trial, channel) > 0)
        fprintf(rig, "pulses_per_%s = %g\n", channel == TRIAL_SHAFT ? "rev" : "m",
                pulses_of(trial, channel));
    else
        fprintf(rig, "%s\n", channels[channel].gain);
}

static char *describe_rig(struct trial *trial)
{
    char *text;
    size_t size;
    FILE *rig = open_memstream(&text, &size);

    assert_non_null(rig);
    trial->layout = (struct layout){.rate_hz = trial->rate_hz ? trial->rate_hz : 2000};
    for (int channel = 0; channel < TRIAL_EXTRA; channel++)
        if (!(trial->absent & 1U << channel))
            add_channel(trial, channel, rig);
    if (trial->extra_column) {
        struct column *column = &trial->layout.columns[trial->layout.column_count++];

        *column = (struct column){.type = SAMPLE_F64, .kind = READING_VALUE};
        text_copy(column->name, NAME_SIZE, trial->extra_column);
        text_copy(column->unit, NAME_SIZE, trial->extra_unit);
    }
    fprintf(rig, "[propeller]\ndiameter = 250 mm\n[water]\ndensity = 1000 kg/m3\n%s",
            trial->extra_rig ? trial->extra_rig : "");
    fclose(rig);
    return text;
}

static json_t *parse_array(const char *text)
{
    char *copy = copy_text(text ? text : "[]");

    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';

    json_t *array = json_loads(copy, 0, NULL);

    free(copy);
    assert_non_null(array);
    return array;
}

void trial_start(struct trial *trial)
{
    struct error error = {0};
    char *text = describe_rig(trial);
    struct run_notes notes = {parse_array(trial->zeros), json_array(), parse_array(trial->edits)};

    trial->rig = rig_parse("trial.ini", text, trial->settings, &error);
    trial->setup = trial->rig ? setup_new(trial->rig, &trial->layout, NULL, &error) : NULL;
    if (trial->setup)
        trial->reducer =
            reducer_new(trial->setup, (struct reducer_options){INT64_C(1800000000000000000),
                                                               trial->listener, trial->endless});
    if (!trial->reducer || !reducer_add_notes(trial->reducer, &notes, &error))
        fail_msg("%s", error.message);
    run_notes_destroy(&notes);
    free(text);
}

struct motion_at {
    double n, V, turns, metres;
};

static struct motion_at motion_of(const struct trial_knot *knot, double t)
{
    struct motion_at at = {knot->n, knot->V, 0.123, 0.0123};

    for (; knot[1].t > knot->t && t > knot->t; knot++) {
        const double spent = fmin(t, knot[1].t) - knot->t, share = spent / (knot[1].t - knot->t);

        at.n = knot->n + share * (knot[1].n - knot->n);
        at.V = knot->V + share * (knot[1].V - knot->V);
        at.turns += spent * (knot->n + at.n) / 2;
        at.metres += spent * (knot->V + at.V) / 2;
    }
    return at;
}

static void values_at(struct trial *trial, double t, double *values)
{
    const struct motion_at at = motion_of(trial->knots, t);
    const double angle = 2 * M_PI * at.turns;
    const double ripple = 1 + (at.n ? trial->ripple * (sin(angle) + sin(5 * angle)) : 0);
    const double teeth = at.turns + trial->uneven_running * sin(angle);

    values[TRIAL_THRUST] = trial_thrust(at.n, at.V) * ripple;
    values[TRIAL_TORQUE] = trial_torque(at.n, at.V) * ripple;
    values[TRIAL_SHAFT] =
        trial->pulses_per_rev ? 2.5 + 2 * sin(2 * M_PI * trial->pulses_per_rev * teeth) : at.n;
    values[TRIAL_SPEED] =
        trial->pulses_per_m ? 2.5 + 2 * sin(2 * M_PI * trial->pulses_per_m * at.metres) : at.V;
    values[TRIAL_EXTRA] = 0;
    for (int i = 0; i < TRIAL_COLUMNS; i++)
        if (trial->noise[i])
            values[i] += trial->noise[i] * trial_gaussian(trial);
    if (trial->alter)
        trial->alter(trial, t, values);
}

static void add_scan(struct trial *trial, struct block *block)
{
    double values[TRIAL_COLUMNS];
    size_t column = 0;

    values_at(trial, (double)(block->first_scan + block->scans) / trial->layout.rate_hz, values);
    for (int i = 0; column < trial->layout.column_count; i++) {
        if (trial->absent & 1U << i)
            continue;

        const bool as_is = i == TRIAL_EXTRA || trial->physical || pulses_of(trial, i) > 0;
        const double reading = as_is ? values[i] : values[i] / channels[i].per_volt;

        if (trial->layout.columns[column].type == SAMPLE_F64)
            ((double *)block->columns[column++])[block->scans] = reading;
        else
            ((uint16_t *)block->columns[column++])[block->scans] =
                (uint16_t)fmin(fmax(round((reading + 10) / 20 * 65535), 0), 65535);
    }
    block->scans++;
}

void trial_feed_until(struct trial *trial, double t_s)
{
    const double rate_hz = trial->layout.rate_hz;
    const uint64_t end = (uint64_t)llround(t_s * rate_hz);
    const uint64_t gap = (uint64_t)llround(trial->gap_s[0] * rate_hz);
    struct block block;

    block_init(&block, &trial->layout, trial->block_scans ? trial->block_scans : 100);
    while (trial->next_scan < end) {
        if (trial->next_scan == gap && trial->gap_s[1])
            trial->next_scan = (uint64_t)llround(trial->gap_s[1] * rate_hz);
        block.first_scan = trial->next_scan;
        block.scans = 0;
        do
            add_scan(trial, &block);
        while (++trial->next_scan < end && block.scans < block.capacity && trial->next_scan != gap);
        reducer_feed(trial->reducer, &block);
    }
    block_destroy(&block);
}

const json_t *trial_points(struct trial *trial)
{
    const struct trial_knot *last = trial->knots;

    while (last[1].t > last->t)
        last++;
    if (!trial->reducer)
        trial_start(trial);
    trial_feed_until(trial, last->t);
    json_decref(trial->points);

    struct points points = reducer_finish(trial->reducer);

    trial->points = points_to_json(&points);
    points_destroy(&points);
    return trial->points;
}

const json_t *trial_point(struct trial *trial)
{
    assert_int_equal(json_array_size(trial_points(trial)), 1);
    return json_array_get(trial->points, 0);
}

void trial_end(struct trial *trial)
{
    json_decref(trial->points);
    reducer_free(trial->reducer);
    setup_free(trial->setup);
    rig_free(trial->rig);
}

double point_number(const json_t *point, const char *key)
{
    for (const char *dot; (dot = strchr(key, '.')); key = dot + 1)
        point = json_object_getn(point, key, (size_t)(dot - key));
    return json_get_number(point, key);
}

bool point_flagged(const json_t *point, const char *flag)
{
    return json_has_text(json_object_get(point, "flags"), flag);
}

void check_flags(const json_t *point, const char *expected, const char *file, int line)
{
    const json_t *flag;
    char text[1024] = "";
    size_t i, length = 0;

    json_array_foreach (json_object_get(point, "flags"), i, flag)
        length += (size_t)snprintf(text + length, sizeof text - length, "%s%s", i ? " " : "",
                                   json_string_value(flag));
    _assert_string_equal(text, expected, file, line);
}
