/* From a source to the points that are fit for an analysis. */
#include "analysis/points/readers.h"
#include <math.h>
#include <string.h>
#include <unistd.h>

struct point_source point_source_default(const char *archive_path, const struct rig *rig)
{
    return (struct point_source){.archive_path = archive_path,
                                 .rig = rig,
                                 .diameter_m = NAN,
                                 .temperature_c = NAN,
                                 .density = NAN};
}

static bool names_runs(const char *word)
{
    return !word[strspn(word, "0123456789,- ")] || !strcmp(word, "last") || !strcmp(word, "all");
}

struct point_source point_source_reference(const struct point_source *first, const char *word)
{
    struct point_source source = point_source_default(first->archive_path, first->rig);

    source.is_reference = true;
    source.dynamometer = first->dynamometer;
    if (names_runs(word)) {
        source.choice.runs = word;
    } else if (access(word, F_OK) != 0 && !strpbrk(word, "./")) {
        source.choice.campaign = word;
    } else {
        source.table = word;
        source.diameter_m = first->diameter_m;
        source.temperature_c = first->temperature_c;
        source.density = first->density;
    }
    return source;
}

bool point_source_check(const struct point_source *source, struct error *error)
{
    const char *table = source->table;
    const char *for_table = !isnan(source->diameter_m)      ? "diameter"
                            : !isnan(source->temperature_c) ? "temperature"
                            : !isnan(source->density)       ? "density"
                            : source->convention            ? "convention"
                                                            : NULL;

    if (!table && for_table)
        return fail_usage(error, "--%s is for a table; `dyno reprocess` corrects a run", for_table);
    if (table && names_runs(table) && access(table, F_OK) != 0)
        return fail_usage(error, "there is no table '%s': for runs, write --runs %s", table, table);
    if (table && (source->choice.runs || source->choice.campaign))
        return fail_usage(error, "give either a table, or runs of the archive");
    return true;
}

/* In words, or NULL if the point has all that is needed. */
static const char *missing_quantity(const struct point *point, enum point_needs needs)
{
    const struct {
        enum point_needs needs;
        const char *name;
        double value;
    } wanted[] = {
        {NEED_COEFFICIENTS, "J", point->J},   {NEED_COEFFICIENTS, "KT", point->KT},
        {NEED_COEFFICIENTS, "KQ", point->KQ}, {NEED_LOADS, "V", point->V},
        {NEED_LOADS, "n", point->n},          {NEED_LOADS, "T", point->T},
        {NEED_LOADS, "Q", point->Q},          {NEED_LOADS, "density", point->rho},
        {NEED_LOADS, "diameter", point->D},
    };

    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        if (wanted[i].needs == needs && isnan(wanted[i].value))
            return wanted[i].name;
    return NULL;
}

static void leave_out_if_unfit(struct point_set *set, size_t index, enum point_needs needs)
{
    const struct test_point *item = &set->points[index];
    const struct point *point = item->point;
    const struct flag_info *flag = flags_find_effect(point->flags, EFFECT_EXCLUDES);
    const char *missing = missing_quantity(point, needs);

    if (point->rejected)
        points_leave_out(set, index, "rejected: %s", point->rejected);
    else if ((flag || missing) && needs == NEED_COEFFICIENTS && test_point_is_return(item))
        points_leave_out(set, index, "the carriage's return");
    else if (missing && needs == NEED_COEFFICIENTS && fabs(point->n) < MIN_SHAFT_RATE)
        points_leave_out(set, index, "the shaft is stopped");
    else if (flag)
        points_leave_out(set, index, "%s (%s)", flag->meaning, flag->name);
    else if (missing)
        points_leave_out(set, index, "it has no value of %s", missing);
}

static bool find_convention(struct point_set *set, struct error *error)
{
    const struct test_point *first = NULL;

    for (size_t i = 0; i < set->count; i++) {
        const struct test_point *item = &set->points[i];
        const enum convention own = item->point->convention;
        const char *place = item->run ? "run" : "line";

        if (own && first && own != set->convention)
            return fail(error,
                        "%s: tare conventions cannot be mixed, but %s %ld is %s and %s %ld is %s",
                        set->source, place, first->run ? first->run : (long)first->number,
                        convention_name(set->convention), place,
                        item->run ? item->run : (long)item->number, convention_name(own));
        if (own && !first) {
            first = item;
            set->convention = own;
        }
    }
    return true;
}

bool points_load(struct point_set *set, const struct point_source *source,
                 struct point_request request, struct error *error)
{
    *set = (struct point_set){*source, request, .tests = {ASPECTS_NEVER_POOLED},
                              .left_out = json_array(), .warnings = json_array()};
    if (!point_source_check(source, error))
        return false;

    /* A table without a rig file gets the defaults of an empty one. The user's rig file is checked
     * with the first test: a reference needs only its propeller and water. */
    AUTO_HANDLE(rig_free)
    struct rig *rig = source->rig ? rig_retain(source->rig) : rig_parse("", "", NULL, error);

    if (rig)
        set->given_setup = source->is_reference ? setup_resolve(rig, NULL, NULL)
                                                : setup_new(rig, NULL, NULL, error);
    if (!set->given_setup || !(source->table ? points_from_table : points_from_runs)(set, error))
        return false;
    for (size_t i = set->count; i-- > 0;)
        leave_out_if_unfit(set, i, request.needs);
    set->setup = source->rig || source->table ? set->given_setup : set->run_setup;
    set->rig = source->rig || !source->table ? set->setup->rig : NULL;
    set->diameter_m = set->count ? points_mean(set, FIELD_D) : set->propeller.diameter;
    set->rho = points_mean(set, FIELD_rho);
    set->nu = points_mean(set, FIELD_nu);
    return find_convention(set, error);
}
