/* The channels that an analysis of unsteady loads works on, from runs or from a file. */
#pragma once
#include "analysis/points/points.h"
#include "analysis/signals/signals.h"
#include "hydro/revolutions.h"

struct signal_channel {
    char name[NAME_SIZE], unit[UNIT_NAME_SIZE];
    size_t column;    /* In the set's recording. */
    double delay_s;   /* How long after the shaft's column it is sampled. */
    uint64_t clipped; /* Samples. */
};

struct signal_set {
    struct signal_source source;
    char *name; /* The source in words. */
    size_t count;
    struct signal_channel items[MAX_COLUMNS];
    double rate_hz;
    long blades;                  /* 0 if not known. */
    struct propeller_scale scale; /* Its n is known after signals_stream; NaN for what is not. */

    /* Of the last signals_stream. */
    uint64_t scans, lost_scans;
    struct revolution_counts revolutions;

    struct archive *archive; /* NULL for a file. */
    struct run_list runs;
    struct recording *first, *recording;   /* While streaming, the latter is each run in turn. */
    const struct dynamometer *dynamometer; /* Of the first. */
    int shaft_column;                      /* In `recording`; -1 for none. */
};

/* What takes the scans. Either function may be NULL; `values` has an array for each signal. */
struct signal_consumer {
    void *context;
    bool needs_zeros, from_index;
    void (*scans)(void *context, const double *const *values, size_t count, bool follows_last);
    void (*revolution)(void *context, const struct revolution *revolution);
};

/* Close the set whatever the result. */
MUST_CHECK bool signals_open(struct signal_set *set, const struct signal_source *source,
                             struct error *error);
void signals_close(struct signal_set *set);

/* Goes through the chosen span of each run, in constant memory. It may be called again. */
MUST_CHECK bool signals_stream(struct signal_set *set, const struct signal_consumer *consumer,
                               struct error *error);

/* Adds the source, span, rate and shaft speed as facts and to the result, and warns of gaps,
 * clipping and an unsteady shaft. */
void signals_describe(const struct signal_set *set, struct document *document);

/* A plot whose file's name ends with the channel's, and whose y axis is "QUANTITY [UNIT]". */
struct plot *signal_plot(struct document *document, const struct signal_channel *channel,
                         struct plot_spec spec, const char *unit);
