/* The steady points that an analysis works on, from a table or from archived runs. */
#pragma once
#include "cli/analysis.h"
#include "hydro/coefficients.h"

/* A command's `shared_options`: the output options; --runs, --campaign, --propeller and
 * --dynamometer; those of a table; --diameter, --temperature, --density and --convention. */
extern const struct option_spec point_options[];

/* A further quantity to load. Lists of these end with {0}. */
struct point_column {
    const char *name;   /* A table's column: "F". */
    const char *unit;   /* SI; NULL for a column of text, which only `json` holds. */
    const char *stored; /* Its dotted key in a stored point: "channels.tow_force"; or NULL. */
    bool required;      /* A table without the column is refused; a point without it left out. */
};

enum { MAX_POINT_COLUMNS = 16, MAX_TEST_POINTS = 10000 };

#define RESTING_SPEED 0.02 /* m/s: a slower carriage stands still. */

/* What is not known is NaN. Coefficients come from V, n, T and Q where the diameter and the water
 * are known, else from a table's own columns. J is never wall-corrected. */
struct test_point {
    double V, n, T, Q, rho, diameter_m, J, KT, KQ;
    double extra[MAX_POINT_COLUMNS]; /* In the order of the request's columns. */
    long run;                        /* 0 for a table's row. */
    size_t number;                   /* In its run, from 1; or the table's line. */
    const char *dynamometer;         /* NULL where there is one. */
    bool run_moves, run_moves_ahead; /* At any point of its run, those left out included. */
    json_t *json; /* The stored point, or the row in that shape, with the further columns. */
};

enum point_needs {
    NEED_NOTHING,
    NEED_COEFFICIENTS, /* J, KT and KQ: a table's own, or from its loads. */
    NEED_LOADS,        /* V, n, T, Q, the diameter and the water. */
};

struct point_request {
    /* A table, else these runs ("3-14,17") or this campaign, else what the call's options pick
     * from the archive. Pass point_table(call) for the command's own TABLE: options such as
     * --column apply to that one alone. */
    const char *table, *runs, *campaign;
    enum point_needs needs;
    const struct point_column *columns;
    bool all_dynamometers; /* Otherwise several are refused, unless --dynamometer picks one. */
};

struct point_set {
    struct test_point *points; /* In the table's order, or by run and time. */
    size_t count;
    json_t *left_out;       /* [{run, point} or {line}, with J and reason] */
    json_t *runs;           /* The runs that were picked, as `dyno runs` gives them; or empty. */
    char *source;           /* In words: the table's name, or "runs 3-14 of runs.db". */
    const struct rig *rig;  /* -c, else that of the first run with points; NULL for neither. */
    const char *convention; /* Of the tares, as stored points name it; NULL if not known. */
    double diameter_m, chord_07_m, blades, rho, nu, pv, temperature_c; /* Means, or NaN. */
    struct propeller propeller; /* As the runs recorded it, else from -c. */
    char *name;                 /* `source` without folders, for readers. */
    json_t *warnings;           /* For points_describe. */
    struct rig *own_rig;        /* That of the first run with points. */
};

const char *point_table(const struct invocation *call); /* The first word, or NULL. */

/* Refuses a command's own TABLE that was meant as runs, or that comes with runs. */
MUST_CHECK bool point_table_check(const struct invocation *call, const char *table,
                                  struct error *error);

/* Fails for options such as --diameter, which cannot change stored points. */
MUST_CHECK bool points_refuse_table_options(const struct invocation *call, struct error *error);

/* A request for what a user named in one word: a table, runs such as "3-14", or a campaign. */
struct point_request point_source(const char *source);

/* Leaves out rejected points, and those whose flags make them untrustworthy. Refuses runs of
 * several tare conventions or propellers. Free the set whatever the result. */
MUST_CHECK bool points_load(struct point_set *set, const struct invocation *call,
                            struct point_request request, struct error *error);
void points_free(struct point_set *set);

json_t *points_as_rows(const struct point_set *set); /* A new array of their JSON. */

/* Over the points that have a number at this dotted key; NaN if none has. */
double points_mean(const struct point_set *set, const char *key);

/* Moves a point to `left_out`; later points move up. */
PRINTF_LIKE(3) void points_leave_out(struct point_set *set, size_t index, const char *format, ...);

/* Leaves out what surrounds a carriage run: the wait before it starts, and its return. */
void points_leave_out_waits(struct point_set *set);

/* A new object to add a point's results to: {run, point} or {line}, then V, n, T and Q. */
json_t *point_result(const struct test_point *point);

/* The first columns of a table of such objects. */
#define POINT_ORIGIN_COLUMNS                                                                       \
    {"run", "Run", "", 0, 0}, {"point", "Point", "", 0, 0},                                        \
    {                                                                                              \
        "line", "Line", "", 0, 0                                                                   \
    }

/* "run 3 point 1" or "line 7", for such an object. */
enum { POINT_NAME_SIZE = 64 };
void point_name(const json_t *result, char name[POINT_NAME_SIZE]);

/* Adds the source, propeller, water and convention as facts, and to the result. */
void points_describe(const struct point_set *set, struct document *document);

/* A fact such as "15.2 to 15.6 °C", from `scale` times a dotted key of the points. */
void points_range_fact(const struct point_set *set, struct document *document, const char *label,
                       const char *key, double scale, int decimals, const char *unit);

/* Adds another set's source, warnings and left-out points, for a result that speaks of both. */
void points_merge_notes(struct point_set *set, const struct point_set *other);

const char *convention_meaning(const char *convention); /* In a few words; takes NULL. */

/* Adds a warning for each flag that the points carry, the table of what was left out and why,
 * and `left_out` to the result. */
void points_list_left_out(const struct point_set *set, struct document *document);
