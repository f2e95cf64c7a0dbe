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
    json_t *origin; /* How its table row begins: the run or line, and the observer's words. */
    struct event_name event;
    double blade;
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
    struct observation_list events, points;
    const char *file; /* Names the origin of what is added, where there are several tables. */
};

/* Adds what a table or the runs hold. Free the set whatever the result. */
MUST_CHECK bool observations_load(struct observations *seen, struct point_set *set,
                                  const struct point_source *source, struct error *error);
void observations_free(struct observations *seen);

/* Corrected for the walls, as far as that is known. */
struct cavitation_flow observation_flow(const struct observation *item);

json_t *observation_row(const struct observation *item); /* New; only with what is known. */
void observation_leave_out(const struct observation *item, const char *reason,
                           struct point_set *set);

struct buckets observations_buckets(const struct observations *seen, bool sigma_V);

struct event_names {
    struct event_name *items; /* The caller's to free. */
    size_t count;
};

/* Adds each event that a table's cells name; false if they are not understood. Either text may be
 * NULL. */
bool event_names_read(const char *type, const char *event, struct event_names *events);

/* Each adds its part to the document and to its result. The second gives the number of sweeps. */
void cavitation_draw_buckets(const struct observations *seen,
                             const struct cavitation_settings *settings, struct document *document);
size_t cavitation_breakdown(const struct observations *seen, double fraction, struct point_set *set,
                            struct document *document);
