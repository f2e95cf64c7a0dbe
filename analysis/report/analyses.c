/* Finds out what kind of test each group of runs is, and makes the analyses that suit it. */
#include "analysis/cavitation/cavitation.h"
#include "analysis/fourquadrant/fourquadrant.h"
#include "analysis/propulsion/propulsion.h"
#include "analysis/report/chapters.h"
#include "base/json.h"
#include "base/memory.h"
#include "runs/identity.h"
#include <stdlib.h>
#include <string.h>

/* A bladeless hub, or an idling shaft, stays below both. */
#define LEAST_PROPELLER_KT 0.03
#define LEAST_PROPELLER_KQ 0.004

#define LEAST_SPEED 0.02 /* m/s: a carriage at rest may read this much astern. */

/* Each flag is true if any point shows it. */
struct report_test {
    const struct test_identity *identity;
    char *runs;  /* As a range. */
    char *title; /* What tells it from the other tests of propellers; it may be "". */
    bool loaded, ahead, reversing, self_propelled, may_cavitate;
};

struct report_tests {
    struct run_groups groups;
    struct report_test *items; /* One for each group. */
};

static void classify(struct report_test *test, const struct point *point)
{
    const bool loaded =
        fabs(point->KT) > LEAST_PROPELLER_KT || fabs(point->KQ) > LEAST_PROPELLER_KQ;

    if (point->rejected)
        return;
    test->loaded |= loaded;
    test->ahead |= loaded && point->n > 0 && point->V > -LEAST_SPEED;
    test->reversing |= loaded && point->n < 0;
    test->self_propelled |= !isnan(point->F + point->FD);
    test->may_cavitate |= !isnan(point->sigma_n);
}

static bool classify_run(struct report_tests *tests, struct archive *archive,
                         const struct run_summary *run, struct error *error)
{
    struct points points;

    if (!archive_load_points(archive, run->id, &points, error))
        return false;
    for (size_t i = 0; i < run->dynamometer_count; i++) {
        const struct run_dynamometer *dynamometer = &run->dynamometers[i];
        struct report_test *test =
            &tests->items[run_groups_add(&tests->groups, run, dynamometer->id)];

        test->may_cavitate |= points.count == 0; /* It may hold inception marks. */
        for (size_t k = 0; k < points.count; k++)
            if (test_identity_of(run, points.items[k].dynamometer).dynamometer == dynamometer)
                classify(test, &points.items[k]);
    }
    points_destroy(&points);
    return true;
}

/* Runs of a bare shaft or a dummy hub get no chapter, so titles need not differ from theirs. */
static char *test_title(const struct report_tests *tests, size_t index)
{
    struct run_groups rivals = {ASPECTS_ALL, allocate(tests->groups.count, sizeof *rivals.items)};

    rivals.items[rivals.count++] = tests->groups.items[index];
    for (size_t i = 0; i < tests->groups.count; i++)
        if (i != index && tests->items[i].loaded)
            rivals.items[rivals.count++] = tests->groups.items[i];

    char *title = run_group_title(&rivals, 0, 0);

    free(rivals.items);
    return title;
}

static int compare_ids(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

/* Destroy the tests whatever the result. */
static bool find_tests(struct report_tests *tests, const struct report *report, struct error *error)
{
    tests->groups = runs_sort_into_tests(&report->runs, ASPECTS_ALL);
    tests->items = allocate(tests->groups.count, sizeof *tests->items);
    for (size_t i = 0; i < report->runs.count; i++)
        if (!classify_run(tests, report->archive, &report->runs.items[i], error))
            return false;
    for (size_t i = 0; i < tests->groups.count; i++) {
        struct run_group *group = &tests->groups.items[i];

        qsort(group->runs.ids, group->runs.count, sizeof *group->runs.ids, compare_ids);
        tests->items[i].identity = &group->identity;
        tests->items[i].runs = run_range_text(&group->runs);
        tests->items[i].title = test_title(tests, i);
    }
    return true;
}

static void destroy_tests(struct report_tests *tests)
{
    for (size_t i = 0; i < tests->groups.count; i++) {
        free(tests->items[i].runs);
        free(tests->items[i].title);
    }
    free(tests->items);
    run_groups_destroy(&tests->groups);
}

static struct document *new_chapter(const char *analysis)
{
    struct document *chapter = document_new();

    json_put_text(document_result(chapter), "analysis", analysis);
    return chapter;
}

void report_keep_analysis(struct report *report, struct document *chapter)
{
    report->analyses = grow_by_one(report->analyses, report->analysis_count, sizeof chapter);
    report->analyses[report->analysis_count++] = chapter;
}

/* NULL if the user has added an analysis of this kind, which replaces the automatic ones. */
static struct document *start_chapter(const struct report *report, const char *analysis)
{
    for (size_t i = 0; i < report->settings->added_count; i++)
        if (strcmp(json_get_text(document_result(report->settings->added[i]), "analysis"),
                   analysis) == 0)
            return NULL;
    return new_chapter(analysis);
}

/* Keeps the chapter or frees it, and returns `ok`. A failure goes on the front page, unless
 * `kind` is NULL. */
static bool end_chapter(struct report *report, struct document *chapter, bool ok,
                        const struct report_test *test, const char *kind, const struct error *cause)
{
    if (!ok) {
        if (kind)
            document_warning(report->failures, "There is no %s analysis of runs %s: %s.", kind,
                             test->runs, cause->message);
        document_free(chapter);
        return false;
    }
    if (*test->title)
        document_title(chapter, "%s: %s", document_title_text(chapter), test->title);
    report_keep_analysis(report, chapter);
    return true;
}

static bool is_open_water(const struct report_test *test)
{
    return test->ahead && !test->self_propelled;
}

/* The open-water test of the same propeller, if there is just one. */
static const struct report_test *open_water_of(const struct report_tests *tests,
                                               const struct report_test *test)
{
    const struct report_test *found = NULL;

    for (const struct report_test *each = tests->items; each < tests->items + tests->groups.count;
         each++) {
        if (!is_open_water(each) || (test_identity_differences(each->identity, test->identity) &
                                     (ASPECTS_OF_PROPELLER | ASPECT_SIMULATED)))
            continue;
        if (found)
            return NULL;
        found = each;
    }
    return found;
}

static void add_self_propulsion(struct report *report, struct point_source source,
                                const struct report_tests *tests, const struct report_test *test)
{
    const struct report_test *open_water = open_water_of(tests, test);
    struct selfprop_settings settings = selfprop_defaults;
    struct error cause = {.message = "name its open-water test with --add 'selfprop --runs ... "
                                     "--open-water ...'"};

    for (const struct report_test *other = tests->items; other != test; other++)
        if (!report->source->dynamometer && strcmp(other->runs, test->runs) == 0)
            return; /* The other screw's chapter holds both. */

    struct document *chapter = start_chapter(report, "selfprop");

    source.dynamometer = NULL;
    settings.open_water = open_water ? open_water->runs : NULL;
    if (chapter)
        end_chapter(report, chapter,
                    open_water && selfprop_analyse(&source, &settings, chapter, &cause), test,
                    "self-propulsion", &cause);
}

static bool analyse_test(struct report *report, const struct report_tests *tests,
                         const struct report_test *test, struct error *error)
{
    const struct run_dynamometer *dynamometer = test->identity->dynamometer;
    const char *wanted = report->source->dynamometer;
    struct point_source source = *report->source;
    struct document *chapter;

    source.choice = (struct run_choice){.runs = test->runs};
    source.dynamometer = dynamometer->is_one_of_several ? dynamometer->id : NULL;
    if (wanted && source.dynamometer && !label_matches(wanted, source.dynamometer))
        return true;
    if (is_open_water(test) && (chapter = start_chapter(report, "openwater"))) {
        const bool ok = openwater_analyse(&source, &report->settings->open_water, chapter, error);

        if (!end_chapter(report, chapter, ok, test, "open-water", error) &&
            report->settings->requires_open_water)
            return false;
    }
    if (test->self_propelled && test->loaded)
        add_self_propulsion(report, source, tests, test);
    if (test->reversing && (chapter = start_chapter(report, "fourquadrant")))
        end_chapter(report, chapter,
                    fourquadrant_analyse(&source, &fourquadrant_defaults, chapter, error), test,
                    "four-quadrant", error);
    /* A tunnel test need not be one of cavitation, so its failure is not worth a warning. */
    if (test->may_cavitate && (chapter = start_chapter(report, "cavitation")))
        end_chapter(report, chapter,
                    cavitation_analyse(&source, &cavitation_defaults, chapter, error), test, NULL,
                    error);
    return true;
}

bool report_analyse_tests(struct report *report, struct error *error)
{
    if (report->source->table) {
        report_keep_analysis(report, new_chapter("openwater"));
        return openwater_analyse(report->source, &report->settings->open_water, report->analyses[0],
                                 error);
    }
    if (!report->archive)
        return true;

    struct report_tests tests;
    bool ok = find_tests(&tests, report, error);

    for (size_t i = 0; ok && i < tests.groups.count; i++)
        ok = analyse_test(report, &tests, &tests.items[i], error);
    destroy_tests(&tests);
    return ok;
}
