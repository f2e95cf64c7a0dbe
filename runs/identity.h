/* The one way to sort runs into tests, for the analyses, the report and the console.
 * What is not stated is no wildcard: it equals only what is not stated either. */
#pragma once
#include "runs/choice.h"

/* A model that is measured again may come out this much larger. Each point has its own D. */
#define DIAMETER_TOLERANCE 0.002

/* What one dynamometer tested in one run. It borrows its texts from the run's summary. */
struct test_identity {
    const char *campaign;  /* NULL for none. */
    const char *propeller; /* The fitted one's name, or a label that is no fitted name; or NULL. */
    const struct run_dynamometer *dynamometer; /* With the fitted propeller and tare convention. */
    bool simulated;
    double smaller_m, larger_m; /* In a group: how far its runs' diameters lie from this one. */
};

/* `id` is a point's dynamometer. */
struct test_identity test_identity_of(const struct run_summary *run, const char *id);

/* Whether --propeller NAME picks it: by the run's label, or by the fitted propeller's name. */
bool test_identity_has_propeller(const struct test_identity *identity, const char *name);

/* A new text: its propeller, with the fitted one's name too if the label is another; or NULL. */
char *test_identity_propeller_text(const struct test_identity *identity);

/* The ways in which tests differ. */
enum test_aspect {
    ASPECT_CAMPAIGN = 1,
    ASPECT_PROPELLER = 2, /* Its name. */
    ASPECT_DYNAMOMETER = 4,
    ASPECT_DIAMETER = 8,
    ASPECT_PITCH_RATIO = 16,
    ASPECT_BLADES = 32,
    ASPECT_SIMULATED = 64,
    ASPECT_CONVENTION = 128,

    ASPECTS_OF_PROPELLER = ASPECT_PROPELLER | ASPECT_DIAMETER | ASPECT_PITCH_RATIO | ASPECT_BLADES,
    /* No analysis pools points that differ in any of these. */
    ASPECTS_NEVER_POOLED = ASPECTS_OF_PROPELLER | ASPECT_DYNAMOMETER | ASPECT_SIMULATED,
    ASPECTS_ALL = ASPECTS_NEVER_POOLED | ASPECT_CAMPAIGN | ASPECT_CONVENTION,
};

/* The aspects in which two differ; 0 if they are one test. */
unsigned test_identity_differences(const struct test_identity *a, const struct test_identity *b);

struct run_group {
    struct test_identity identity; /* Of its first run. */
    struct run_range runs;
    size_t point_count;
};

/* Tests, in the order of their first runs. The run list must outlive them. */
struct run_groups {
    unsigned aspects; /* Those that tell them apart. Set this, and start the rest zeroed. */
    struct run_group *items;
    size_t count;
};

/* Adds a run, once, to the test of its dynamometer `id`. Returns that test's index. */
size_t run_groups_add(struct run_groups *groups, const struct run_summary *run, const char *id);

/* Adds each dynamometer of each run, with or without points. */
struct run_groups runs_sort_into_tests(const struct run_list *runs, unsigned aspects);
void run_groups_destroy(struct run_groups *groups);

/* With several tests it fails, saying what differs and the options that pick each:
 * "there are several propellers (A, B): pick one with --propeller A or --propeller B". */
MUST_CHECK bool run_groups_require_one(const struct run_groups *groups, struct error *error);

/* A new text of all that tells this test from the others, such as "P1304, P/D 1.2, simulated".
 * `always` adds aspects that are to be named even if all the tests share them. It may be "". */
char *run_group_title(const struct run_groups *groups, size_t index, unsigned always);
