/* The channels that an analysis of unsteady loads works on, from runs or from a file. */
#pragma once
#include "cli/analysis.h"
#include "runs/recording.h"
#include "runs/range.h"
#include "hydro/noise.h"
#include "hydro/revolutions.h"

/* A command's `shared_options`. */
extern const struct option_spec signal_options[];

struct signal {
    char name[NAME_SIZE], unit[UNIT_NAME_SIZE];
    double delay_s;   /* How long after the shaft's column it is sampled. */
    uint64_t clipped; /* Samples. */
};

struct signal_request {
    const char *source;          /* A run, a range of runs, or a file. */
    bool is_main;                /* --point, --from and --to apply to it. */
    const char *const *channels; /* Ended by NULL; with none, the loads and the extra channels. */
};

struct signal_set {
    char *source; /* In words. */
    size_t count;
    struct signal items[MAX_COLUMNS];
    double rate_hz;
    bool has_shaft, has_index;
    long blades;                  /* 0 if not known. */
    struct propeller_scale scale; /* Its n is known after signals_stream; NaN for what is not. */

    /* Of the last signals_stream. */
    uint64_t scans, lost_scans;
    struct revolution_counts revolutions;

    const struct invocation *call;
    struct signal_request request;
    struct run_range runs;
    struct recording *recording; /* The first, and while streaming each in turn. */
    const char *dynamometer;
    char shaft[NAME_SIZE];
};

/* What takes the scans. Either function may be NULL; `values` has an array for each signal. */
struct signal_consumer {
    void *context;
    bool needs_zeros, from_index;
    void (*scans)(void *context, const double *const *values, size_t count, bool follows_last);
    void (*revolution)(void *context, const struct revolution *revolution);
};

/* The command's own RUN, FILE or --runs; a usage error for none, or both. */
MUST_CHECK const char *signals_source(const struct invocation *call, struct error *error);

/* The values of a repeated option, added to a list that ends with NULL. */
MUST_CHECK bool signals_add_names(const char *names[MAX_COLUMNS + 1], const struct invocation *call,
                                  const char *option, struct error *error);

/* Close the set whatever the result. */
MUST_CHECK bool signals_open(struct signal_set *set, const struct invocation *call,
                             struct signal_request request, struct error *error);
void signals_close(struct signal_set *set);

/* Makes one of the runs the set's recording, and finds each signal's column in it. */
MUST_CHECK bool signals_use_run(struct signal_set *set, size_t index, int *columns,
                                struct error *error);

/* Goes through the chosen span of each run, in constant memory. It may be called again. */
MUST_CHECK bool signals_stream(struct signal_set *set, const struct signal_consumer *consumer,
                               struct error *error);

/* Adds the source, span, rate and shaft speed as facts and to the result, and warns of gaps,
 * clipping and an unsteady shaft. */
void signals_describe(const struct signal_set *set, struct document *document);
