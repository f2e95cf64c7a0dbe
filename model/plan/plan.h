/* A plan: a table of conditions, read and checked whole before anything moves. */
#pragma once
#include "table/table.h"
#include "model/plan/bounds.h"

enum { PLAN_MAX_ROWS = 1000, PLAN_MAX_BYTES = 128 * 1024, PLAN_NAME_SIZE = 120 };

/* What a row or a hold can ask for. */
enum goal {
    GOAL_NONE,
    GOAL_V,
    GOAL_J,
    GOAL_KT,
    GOAL_KQ,
    GOAL_P,
    GOAL_SIGMA_N,
    GOAL_SIGMA_V,
    GOAL_SIGMA_LOCAL,
    GOAL_COUNT,
};

const char *goal_name(enum goal goal);
enum goal goal_named(const char *name); /* In any letter case; GOAL_NONE if unknown. */
bool goal_is_identity(enum goal goal);  /* KT or KQ. */
bool goal_is_sigma(enum goal goal);
enum sigma_kind goal_sigma_kind(enum goal goal);

struct wish {
    enum goal goal;
    double value;
};

struct plan_row {
    size_t line;
    char name[PLAN_NAME_SIZE];
    double n;
    struct wish flow, pressure;
    double record_s;
    double U95_KT, U95_KQ; /* NaN for no target. */
    double settle_s;
    bool zero;

    /* What follows from the rows before. */
    bool from_rest;
    bool keeps_trim; /* The same KT or KQ at another pressure: n and V stay frozen. */

    /* What the dry run expects; NaN where it cannot tell. */
    struct operating_point expected;
    double expected_pa, duration_s;
};

/* The rig file's figures that a plan works with. */
struct plan_settings {
    double timeout_s, trim_pa, return_speed;
    double travel_m; /* NaN unless the speed drive is a carriage's. */
    double zero_s, min_window_s, settling_s, interval_s, hold_interval_s;
};

struct plan {
    char name[PLAN_NAME_SIZE];
    struct plan_settings settings;
    size_t row_count, first_row;
    struct plan_row *rows;
    json_t *warnings;
};

/* From the parameters of the method `plan.check`: {text, name, from_row, columns, decimal}.
 * Fails for a plan with any row that is wrong or beyond the bounds, and names its line. */
MUST_CHECK struct plan *plan_new(const json_t *params, const struct rig *rig,
                                 const struct bounds *bounds, struct error *error);
void plan_free(struct plan *plan); /* Takes NULL. */

/* Whether the row trims at high pressure, and records there, before it lowers the pressure. */
bool plan_row_has_reference(const struct plan_row *row);

/* The motors' set-points for a row, with V as given. */
struct setpoints plan_setpoints(const struct bounds *bounds, double n, double V);

/* From the start of a row to the end of the plan. */
double plan_duration(const struct plan *plan, size_t from_row);

/* The result of a dry run. */
json_t *plan_to_json(const struct plan *plan, const struct bounds *bounds);
