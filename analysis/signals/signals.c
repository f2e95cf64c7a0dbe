#include "analysis/signals/signals.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/input_options.h"
#include "hydro/coefficients.h"
#include "hydro/water.h"
#include "model/rig/inputs.h"
#include "model/transition.h"
#include "runs/import/signals.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Points whose speeds differ by less are one condition. */
#define SAME_CONDITION 0.05

const struct option_spec signal_options[] = {
    {"runs", "3-5", "pool these runs of one condition", 0},
    {"channel", "NAME", "a channel to analyse; may be repeated", 0},
    RECORDING_SPAN_OPTIONS,
    {"dynamometer", "NAME", "the shaft to follow, where there are several", 0},
    {"blades", "N", "the number of blades, if not the rig file's", 0},
    SERIES_OPTIONS,
    ANALYSIS_OUTPUT_OPTIONS,
    {0},
};

const char *signals_source(const struct invocation *call, struct error *error)
{
    const char *runs = option_text(&call->arguments, "runs");

    if ((runs != NULL) == (call->arguments.word_count > 0)) {
        error_set(error, true, "give one of a run, a file with a time series, and --runs");
        return NULL;
    }
    return runs ? runs : call->arguments.words[0];
}

bool signals_add_names(const char *names[MAX_COLUMNS + 1], const struct invocation *call,
                       const char *option, struct error *error)
{
    const char *name;

    for (size_t nth = 0; (name = option_nth(&call->arguments, option, nth)); nth++) {
        size_t at = 0;

        name = series_channel_named(name);
        while (names[at] && strcasecmp(names[at], name) != 0)
            at++;
        if (at == MAX_COLUMNS)
            return fail_usage(error, "at most %d channels can be analysed", MAX_COLUMNS);
        names[at] = name;
    }
    return true;
}

static bool names_runs(const char *source)
{
    return source[strspn(source, "0123456789,- ")] == '\0' || strcasecmp(source, "last") == 0 ||
           strcasecmp(source, "all") == 0;
}

static bool is_of_dynamometer(const struct signal_set *set, const char *dynamometer)
{
    return !dynamometer || (set->dynamometer && strcasecmp(dynamometer, set->dynamometer) == 0);
}

static bool differs(double first, double second, double least)
{
    return fabs(first - second) > SAME_CONDITION * fmax(fmax(fabs(first), fabs(second)), least);
}

/* From the first steady point to the last, if they are of one condition. With none, all of it. */
static bool select_steady_span(struct signal_set *set, struct error *error)
{
    struct recording *recording = set->recording;
    const struct point *first = NULL;
    uint64_t first_scan = 0;

    for (size_t i = 0; i < recording->points.count; i++) {
        const struct point *point = &recording->points.items[i];

        if (point->rejected || !is_of_dynamometer(set, strcmp(point->dynamometer, MAIN_DYNAMOMETER)
                                                           ? point->dynamometer
                                                           : NULL))
            continue;
        if (first &&
            (differs(first->n, point->n, MIN_SHAFT_RATE) || differs(first->V, point->V, 0.1)))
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

static bool find_shaft(struct signal_set *set, struct error *error)
{
    const struct layout *layout = &set->recording->scaler.layout;
    const char *wanted = option_text(&set->call->arguments, "dynamometer");
    char index[2 * NAME_SIZE];

    for (size_t i = 0; i < layout->column_count; i++) {
        const char *name = layout->columns[i].name, *dynamometer = channel_suffix(name);

        if (!channel_has_role(name, "shaft") ||
            (wanted && !(dynamometer && strcasecmp(dynamometer, wanted) == 0)) ||
            (set->recording->scaler.scales[i].kind == SCALE_PULSES &&
             !(set->recording->scaler.scales[i].pulses.per_unit > 0)))
            continue;
        if (set->has_shaft)
            return fail(error, "%s has several shafts: choose one with --dynamometer", set->source);
        set->has_shaft = true;
        text_copy(set->shaft, sizeof set->shaft, name);
        snprintf(index, sizeof index, "%s_index", name);
        set->has_index = layout_find(layout, index) >= 0 ||
                         set->recording->scaler.scales[i].pulses.per_unit == 1;
    }
    set->dynamometer = channel_suffix(set->shaft);
    return set->has_shaft || !wanted ||
           fail(error, "%s has no dynamometer named %s", set->source, wanted);
}

static int find_column(const struct layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->column_count; i++)
        if (strcasecmp(layout->columns[i].name, name) == 0)
            return (int)i;
    return -1;
}

static void add_signal(struct signal_set *set, size_t column)
{
    const struct scaler *scaler = &set->recording->scaler;
    const int shaft = layout_find(&scaler->layout, set->shaft);
    struct signal *signal = &set->items[set->count++];

    text_copy(signal->name, sizeof signal->name, scaler->layout.columns[column].name);
    text_copy(signal->unit, sizeof signal->unit, scaler->scales[column].unit);
    signal->delay_s = scaler->layout.columns[column].delay_s -
                      (shaft < 0 ? 0 : scaler->layout.columns[shaft].delay_s);
}

/* Loads and extra channels: not the speeds, the water or slow readings. */
static bool is_usual_signal(const struct signal_set *set, size_t index)
{
    const struct scaler *scaler = &set->recording->scaler;
    const struct column *column = &scaler->layout.columns[index];
    const char *role_unit = channel_role_unit(column->name);

    return scaler->scales[index].kind != SCALE_PULSES && column->kind != READING_REGISTER &&
           (!role_unit || role_unit[0] == 'N') &&
           is_of_dynamometer(set, channel_suffix(column->name));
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
    return fail(error, "%s has no loads: choose among %s with --channel", set->source, names);
}

static bool choose_signals(struct signal_set *set, struct error *error)
{
    const struct layout *layout = &set->recording->scaler.layout;

    for (const char *const *name = set->request.channels; *name; name++) {
        const int column = find_column(layout, *name);

        if (column < 0)
            return no_such_channel(set, *name, error);
        add_signal(set, (size_t)column);
    }
    for (size_t i = 0; !*set->request.channels && i < layout->column_count; i++)
        if (is_usual_signal(set, i))
            add_signal(set, i);
    return set->count > 0 || no_such_channel(set, NULL, error);
}

static bool open_recording(struct signal_set *set, size_t index, struct error *error)
{
    char run[24];
    struct series_options options;

    recording_close(set->recording);
    if (set->runs.count == 0) {
        set->recording = series_options_read(&options, &set->call->arguments, error)
                             ? recording_open_file(set->request.source, set->call->rig, &options,
                                                   set->request.channels, error)
                             : NULL;
    } else {
        snprintf(run, sizeof run, "%lld", (long long)set->runs.ids[index]);
        set->recording = recording_open_run(invocation_archive_path(set->call), run, error);
    }
    return set->recording != NULL;
}

static bool select_span(struct signal_set *set, struct error *error)
{
    const struct arguments *arguments = &set->call->arguments;
    struct recording_span span;

    if (set->request.is_main && (option_given(arguments, "point") ||
                                 option_given(arguments, "from") || option_given(arguments, "to")))
        return recording_span_read(&span, arguments, error) &&
               recording_select(set->recording, span, error);
    return select_steady_span(set, error);
}

static bool list_runs(struct signal_set *set, struct error *error)
{
    struct archive *archive = archive_open_reader(invocation_archive_path(set->call), error);
    const bool listed = archive && run_range_parse(set->request.source, archive, &set->runs, error);

    archive_close(archive);
    return listed;
}

/* The density is that of the point at the span, where a channel may have measured it. */
static bool read_particulars(struct signal_set *set, struct error *error)
{
    const struct recording *recording = set->recording;
    const struct propeller propeller = propeller_from_rig(recording->setup->rig, set->dynamometer);
    const struct water_spec water = water_spec_from_rig(recording->setup->rig);

    set->blades = propeller.blades;
    set->scale = (struct propeller_scale){water_of(&water, NAN).rho, NAN, propeller.diameter};
    for (size_t i = 0; i < recording->points.count; i++) {
        const struct point *point = &recording->points.items[i];

        if (point->rho > 0 && point->t_start_s * set->rate_hz < (double)recording->end_scan)
            set->scale.rho = point->rho;
    }
    return option_integer(&set->call->arguments, "blades", 1, 50, &set->blades, error);
}

bool signals_open(struct signal_set *set, const struct invocation *call,
                  struct signal_request request, struct error *error)
{
    *set = (struct signal_set){.call = call, .request = request};
    if ((names_runs(request.source) && !list_runs(set, error)) || !open_recording(set, 0, error))
        return false;
    set->source = set->runs.count > 1
                      ? format_text("runs %s of %s", request.source, invocation_archive_path(call))
                      : copy_text(set->recording->source);
    set->rate_hz = set->recording->scaler.layout.rate_hz;
    return find_shaft(set, error) && choose_signals(set, error) && select_span(set, error) &&
           read_particulars(set, error);
}

void signals_close(struct signal_set *set)
{
    recording_close(set->recording);
    free(set->runs.ids);
    free(set->source);
}

bool signals_use_run(struct signal_set *set, size_t index, int *columns, struct error *error)
{
    if (set->runs.count > 1 && !(open_recording(set, index, error) && select_span(set, error)))
        return false;

    const struct scaler *scaler = &set->recording->scaler;

    if (scaler->layout.rate_hz != set->rate_hz)
        return fail(error, "%s has another scan rate than the first, so it cannot be pooled",
                    set->recording->source);
    if (set->has_shaft && layout_find(&scaler->layout, set->shaft) < 0)
        return no_such_channel(set, set->shaft, error);
    for (size_t i = 0; i < set->count; i++) {
        columns[i] = find_column(&scaler->layout, set->items[i].name);
        if (columns[i] < 0)
            return no_such_channel(set, set->items[i].name, error);
        if (strcmp(scaler->scales[columns[i]].unit, set->items[i].unit) != 0)
            return fail(error, "%s has %s in another unit than the first, so it cannot be pooled",
                        set->recording->source, set->items[i].name);
    }
    return true;
}
