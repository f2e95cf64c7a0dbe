#include "analysis/signals/set.h"
#include "base/memory.h"
#include "base/text.h"
#include "runs/identity.h"
#include "runs/import/signals.h"
#include <stdlib.h>
#include <string.h>

/* Points whose speeds differ by a smaller part are one condition. */
#define SAME_CONDITION 0.05

/* In m/s. Slower speeds are compared as if they were this, since noise is a large part of them. */
#define MIN_COMPARED_SPEED 0.1

bool signal_names_add(const char *names[MAX_COLUMNS + 1], const char *name, struct error *error)
{
    size_t at = 0;

    name = series_channel_named(name);
    while (names[at] && strcasecmp(names[at], name) != 0)
        at++;
    if (at == MAX_COLUMNS)
        return fail_usage(error, "at most %d channels can be analysed", MAX_COLUMNS);
    names[at] = name;
    return true;
}

static bool names_runs(const char *source)
{
    return source[strspn(source, "0123456789,- ")] == '\0' || strcasecmp(source, "last") == 0 ||
           strcasecmp(source, "all") == 0;
}

static bool differs(double first, double second, double least)
{
    return fabs(first - second) > SAME_CONDITION * fmax(fmax(fabs(first), fabs(second)), least);
}

/* Without a given span: from the first steady point to the last, if they are of one condition.
 * With no such point, all of the recording. */
static bool select_span(const struct signal_set *set, struct error *error)
{
    struct recording *recording = set->recording;
    const struct point *first = NULL;
    uint64_t first_scan = 0;

    if (!recording_span_is_whole(set->source.span))
        return recording_select(recording, set->source.span, error);
    for (size_t i = 0; i < recording->points.count; i++) {
        const struct point *point = &recording->points.items[i];

        if (point->rejected ||
            strcmp(setup_dynamometer_of(recording->setup, point)->id, set->dynamometer->id) != 0)
            continue;
        if (first && (differs(first->n, point->n, MIN_SHAFT_RATE) ||
                      differs(first->V, point->V, MIN_COMPARED_SPEED)))
            return fail(error,
                        "%s has points at different speeds: choose one with --point N (see 'dyno "
                        "show'), or a span with --from and --to",
                        recording->source);
        recording_select_point(recording, point);
        if (!first) {
            first = point;
            first_scan = recording->first_scan;
        }
    }
    recording->first_scan = first_scan;
    return true;
}

static int find_column(const struct layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->column_count; i++)
        if (strcasecmp(layout->columns[i].name, name) == 0)
            return (int)i;
    return -1;
}

/* Of those on the one shaft: the one that the first channel names, else the main one. */
static bool choose_dynamometer(struct signal_set *set, struct error *error)
{
    const struct setup *setup = set->first->setup;
    const char *named = *set->source.channels ? channel_suffix(*set->source.channels) : NULL;

    if (set->source.dynamometer) {
        set->dynamometer = setup_dynamometer(setup, set->source.dynamometer, error);
        return set->dynamometer ||
               fail(error, "%s has no dynamometer named %s", set->name, set->source.dynamometer);
    }
    set->dynamometer = &setup->dynamometers[0];
    for (size_t i = 1; i < setup->dynamometer_count; i++) {
        const struct dynamometer *other = &setup->dynamometers[i];
        const int shaft = set->dynamometer->columns[ROLE_SHAFT];
        const bool is_meant = named ? strcasecmp(named, other->id) == 0 : !other->suffix;

        if (other->columns[ROLE_SHAFT] == shaft ? is_meant : shaft < 0)
            set->dynamometer = other;
        else if (other->columns[ROLE_SHAFT] != shaft && dynamometer_has(other, ROLE_SHAFT))
            return fail(error, "%s has several shafts: choose one with --dynamometer", set->name);
    }
    return true;
}

/* The unit is that of the samples, which for a pulse train is not its channel's. */
static void add_signal(struct signal_set *set, size_t column)
{
    const struct scaler *scaler = &set->first->scaler;
    struct signal_channel *signal = &set->items[set->count++];

    text_copy(signal->name, sizeof signal->name, scaler->layout.columns[column].name);
    text_copy(signal->unit, sizeof signal->unit, scaler->scales[column].unit);
    signal->delay_s =
        scaler->layout.columns[column].delay_s -
        (set->shaft_column >= 0 ? scaler->layout.columns[set->shaft_column].delay_s : 0);
}

/* The dynamometer's loads and extra channels: not the speeds, the water or slow readings. */
static bool is_usual_signal(const struct signal_set *set, const struct channel *channel)
{
    const struct scaler *scaler = &set->first->scaler;
    const enum role role = role_of_channel(channel->name);
    const char *suffix = channel_suffix(channel->name);

    if (scaler->scales[channel->column].kind == SCALE_PULSES ||
        scaler->layout.columns[channel->column].kind == READING_REGISTER)
        return false;
    if (role_has(channel->role, ROLE_IS_OWN))
        return set->dynamometer->columns[role] == (int)channel->column;
    return (role == ROLE_NONE || role_has(role, ROLE_IS_LOAD)) &&
           (!suffix || strcasecmp(suffix, set->dynamometer->id) == 0);
}

static bool no_such_channel(const struct signal_set *set, const char *name, struct error *error)
{
    const struct layout *layout = &set->recording->scaler.layout;
    char names[400] = "";

    for (size_t i = 0; i < layout->column_count; i++)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", i ? ", " : "",
                 layout->columns[i].name);
    if (name)
        return fail(error, "%s has no channel %s: it has %s", set->recording->source, name, names);
    return fail(error, "%s has no loads: choose among %s with --channel", set->name, names);
}

static bool choose_signals(struct signal_set *set, struct error *error)
{
    const struct setup *setup = set->first->setup;

    for (const char *const *name = set->source.channels; *name; name++) {
        const int column = find_column(&setup->scaler.layout, *name);

        if (column < 0)
            return no_such_channel(set, *name, error);
        add_signal(set, (size_t)column);
    }
    for (size_t i = 0; !*set->source.channels && i < setup->channel_count; i++)
        if (is_usual_signal(set, &setup->channels[i]))
            add_signal(set, setup->channels[i].column);
    return set->count > 0 || no_such_channel(set, NULL, error);
}

/* The density is that of the point at the span, where a channel may have measured it. */
static void read_particulars(struct signal_set *set)
{
    const struct recording *recording = set->first;
    const struct propeller *propeller = &set->dynamometer->propeller;

    set->blades = set->source.blades ? set->source.blades : propeller->blades;
    set->scale = (struct propeller_scale){water_of(&recording->setup->water, NAN).rho, NAN,
                                          propeller->diameter};
    for (size_t i = 0; i < recording->points.count; i++) {
        const struct point *point = &recording->points.items[i];

        if (point->rho > 0 && point->t_start_s * set->rate_hz < (double)recording->end_scan)
            set->scale.rho = point->rho;
    }
}

static bool open_first(struct signal_set *set, struct error *error)
{
    const struct signal_source *source = &set->source;
    const struct run_choice choice = {source->name, .propeller = source->propeller};

    if (!names_runs(source->name) && source->propeller)
        return fail_usage(error, "--propeller picks runs, and is not for a file");
    if (!names_runs(source->name))
        set->first = recording_open_file(source->name, source->rig, &source->reading,
                                         source->channels, error);
    else if ((set->archive = archive_open_reader(source->archive_path, error)) &&
             runs_choose(set->archive, choice, &set->runs, error))
        set->first = recording_open_stored(set->archive, set->runs.items[0].id, error);
    if (!set->first)
        return false;
    char *runs = source->propeller ? run_list_range(&set->runs) : copy_text(source->name);

    set->name = set->runs.count > 1 ? format_text("runs %s of %s", runs, source->archive_path)
                                    : copy_text(set->first->source);
    set->recording = set->first;
    set->rate_hz = set->first->scaler.layout.rate_hz;
    free(runs);
    return true;
}

static bool check_one_test(const struct signal_set *set, struct error *error)
{
    struct run_groups tests = {.aspects = ASPECTS_NEVER_POOLED};

    for (size_t i = 0; i < set->runs.count; i++)
        run_groups_add(&tests, &set->runs.items[i], set->dynamometer->id);
    const bool is_one = run_groups_require_one(&tests, error);

    run_groups_destroy(&tests);
    return is_one || fail_within(error, "%s", set->name);
}

bool signals_open(struct signal_set *set, const struct signal_source *source, struct error *error)
{
    *set = (struct signal_set){.source = *source};
    if (!open_first(set, error) || !choose_dynamometer(set, error) || !check_one_test(set, error))
        return false;
    set->shaft_column = set->dynamometer->columns[ROLE_SHAFT];
    if (!choose_signals(set, error) || !select_span(set, error))
        return false;
    read_particulars(set);
    return true;
}

void signals_close(struct signal_set *set)
{
    if (set->recording != set->first)
        recording_close(set->recording);
    recording_close(set->first);
    archive_close(set->archive);
    run_list_destroy(&set->runs);
    free(set->name);
}

bool signals_use_run(struct signal_set *set, size_t index, struct error *error)
{
    if (set->recording != set->first)
        recording_close(set->recording);
    set->recording =
        index ? recording_open_stored(set->archive, set->runs.items[index].id, error) : set->first;
    if (!set->recording || !select_span(set, error))
        return false;

    const struct scaler *scaler = &set->recording->scaler;
    const struct channel *shaft =
        setup_channel_at(set->first->setup, set->dynamometer->columns[ROLE_SHAFT]);

    if (scaler->layout.rate_hz != set->rate_hz)
        return fail(error, "%s has another scan rate than the first, so it cannot be pooled",
                    set->recording->source);
    if (shaft && (set->shaft_column = layout_find(&scaler->layout, shaft->name)) < 0)
        return no_such_channel(set, shaft->name, error);
    for (struct signal_channel *signal = set->items; signal < set->items + set->count; signal++) {
        const int column = find_column(&scaler->layout, signal->name);

        if (column < 0)
            return no_such_channel(set, signal->name, error);
        if (strcmp(scaler->scales[column].unit, signal->unit) != 0)
            return fail(error, "%s has %s in another unit than the first, so it cannot be pooled",
                        set->recording->source, signal->name);
        signal->column = (size_t)column;
    }
    return true;
}
