/* What a cavitation test saw: events, and steady points at falling pressure. */
#pragma once
#include "analysis/cavitation/cavitation.h"

struct event_name {
    char type[4 * BUCKET_NAME_SIZE]; /* "tip vortex"; empty for a steady point. */
    bool desinence;
};

struct cavitation_flow {
    double J, sigma_n, sigma_V;
};

/* What is not known is NaN. */
struct observation {
    json_t *origin; /* How its table row begins: the run or line, the blade, and any notes. */
    struct event_name event;
    struct point point;
    struct cavitation_flow corrected; /* For a tunnel's walls. */
    double oxygen;                    /* In kg/m3. */
};

struct observation_list {
    struct observation *items;
    size_t count;
};

/* Starts zeroed. */
struct observations {
    struct point_set set; /* Of the runs or the first table. It stands for further tables too. */
    struct observation_list events, points;
    bool names_files; /* Rows name their table, since there are several. */
};

/* Reads the source, and any further tables. Free the observations whatever the result. */
MUST_CHECK bool observations_load(struct observations *seen, const struct point_source *source,
                                  const struct cavitation_settings *settings, struct error *error);
void observations_free(struct observations *seen);

/* Corrected for the walls, as far as that is known. */
struct cavitation_flow observation_flow(const struct observation *item);

json_t *observation_row(const struct observation *item); /* New; only with what is known. */
void observation_leave_out(const struct observation *item, const char *reason,
                           struct point_set *set);

/* Adds its part to the document and to its result. Returns the number of sweeps. */
size_t cavitation_breakdown(struct observations *seen, double fraction, struct document *document);
