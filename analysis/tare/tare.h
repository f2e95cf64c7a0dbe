/* A table of idle torque or of a dummy hub's loads, from runs (docs/zeros-and-tares.md). */
#pragma once
#include "analysis/points/points.h"

enum tare_kind { TARE_IDLE, TARE_HUB, TARE_KINDS };

extern const char *const tare_kind_names[TARE_KINDS];

struct tare_point {
    struct operating_point loads; /* As measured, even if the run's rig file had tares already. */
    int64_t run;
    size_t point;
};

struct tare_result {
    enum tare_kind kind;
    bool is_simulated;
    struct tare_point *rows; /* The caller's to free, whatever the result. */
    size_t count;
};

/* Logs each point that cannot serve. Refuses runs that are not of one test. */
MUST_CHECK bool tare_analyse(const struct point_source *source, enum tare_kind kind,
                             struct tare_result *result, struct error *error);

json_t *tare_to_json(const struct tare_result *result);

/* As CSV that [tare] can name. */
void tare_write(const struct tare_result *result, FILE *stream);
MUST_CHECK bool tare_save(const struct tare_result *result, const char *path, struct error *error);
