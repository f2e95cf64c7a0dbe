/* A self-propulsion test, as `dyno selfprop` and `dyno powering` load and solve it. */
#pragma once
#include "cli/analysis.h"
#include "hydro/self_propulsion.h"

// clang-format off
#define PROPULSION_OPTIONS \
    {"open-water", "SOURCE", "the propeller's open-water test: a table, runs or a campaign", 0}, \
    {"degree", "N|auto", "of its polynomials (default auto: 4, or less for few points)", 0}, \
    {"load-degree", "1|2", "n^2 and Q as lines in T (default), or as parabolas", 0}, \
    {"resistance", "TABLE|FORCE", "the towed resistance: a table of V and R, or one force", 0}, \
    {"fd", "FORCE", "the tow force to solve for; 0 is the model's own point", 0}, \
    {"screws", "N", "the loads are those of one of N equal screws", 0}
// clang-format on

/* The further columns of its points. */
enum { COLUMN_F, COLUMN_R, COLUMN_FD, COLUMN_NAME };

enum { MAX_SPEEDS = 200 };

/* The points of all the screws at one time. R and FD are NaN unless they give them. */
struct condition {
    const struct test_point *points[MAX_SCREWS];
    struct towed_run run;
    double R, FD;
    size_t speed; /* Its index. */
};

enum propulsion_method { METHOD_CONSTANT_LOADING, METHOD_LOAD_VARYING, METHOD_MIXED };

struct propulsion_speed {
    double V, rho, nu, R, FD;
    struct towed_run *runs; /* Each brought to V. */
    size_t run_count;
    struct load_lines *lines; /* NULL unless the load was varied at this speed. */

    bool is_solved;
    enum propulsion_method method;
    struct towed_run point;
    bool extrapolated, curved, off_target, resistance_from_fit, lacks_torque_identity;
    struct behind_hull behind; /* For the mean of the screws. */
    struct propulsion_factors factors[IDENTITIES], U95[IDENTITIES];
};

struct propulsion_test {
    struct point_source source;
    struct point_set set, open_set;
    struct open_water_curves curves;
    size_t measured_screws, screws; /* They differ under --screws. */
    long load_degree;
    bool has_tow_force, has_resistance_table;
    double u_tow_force;                  /* In newtons. These three are NaN for not given. */
    double u_tow_relative, u_resistance; /* As parts. */
    struct condition *conditions;
    size_t condition_count;
    struct propulsion_speed *speeds; /* In the order of their first points. */
    size_t speed_count;
};

/* At least one speed is solved, or it fails. Free the test whatever the result. */
MUST_CHECK bool propulsion_test_load(struct propulsion_test *test, const struct invocation *call,
                                     struct error *error);
void propulsion_test_free(struct propulsion_test *test);

/* The steps of that, in order. */
MUST_CHECK bool propulsion_group(struct propulsion_test *test, struct error *error);
MUST_CHECK bool propulsion_find_forces(struct propulsion_test *test, const struct invocation *call,
                                       struct error *error);
MUST_CHECK bool propulsion_solve(struct propulsion_test *test, struct error *error);

/* `lines` are those that led to the speed's point, or NULL. */
void propulsion_find_uncertainty(const struct propulsion_test *test, struct propulsion_speed *speed,
                                 const struct load_lines *lines);

/* The sources of error for which nothing gives a figure, in words. */
json_t *propulsion_unknown_errors(const struct propulsion_test *test);

/* Lists the points of a speed as left out, with the reason. */
void propulsion_leave_out(struct propulsion_test *test, struct propulsion_speed *speed,
                          const char *reason);

/* The sources, and warnings about the speeds. */
void propulsion_describe(const struct propulsion_test *test, struct document *document);
json_t *propulsion_speed_flags(const struct propulsion_speed *speed);

/* All that `dyno selfprop` shows beyond that. */
void propulsion_list_results(const struct propulsion_test *test, struct document *document);
void propulsion_plot(const struct propulsion_test *test, const json_t *speeds,
                     struct document *document);

/* A new array of the same rows, ascending in a key. */
json_t *propulsion_sorted(const json_t *rows, const char *key);
