/* What every part of a reducer reads, and none changes. */
#pragma once
#include "model/dynamometer.h"

struct basis {
    struct reduce_settings settings;
    struct scaler
        scaler; /* Under the rig file's zeros, so windows never depend on a measured one. */
    struct dynamometers dynamometers;
    int64_t start_utc_ns;
    column_set zeroed; /* The columns that take a zero. */

    /* The columns that are channels, and not an encoder's further tracks. */
    size_t channel_count;
    size_t channel_columns[MAX_COLUMNS];
    const char *channel_names[MAX_COLUMNS];
};

/* It must start zeroed, and stay where it is. Destroy it whatever the result. */
MUST_CHECK bool basis_init(struct basis *basis, const struct rig *rig, const struct layout *layout,
                           int64_t start_utc_ns, struct error *error);
void basis_destroy(struct basis *basis);

/* A column's full scale, as a difference of readings. */
double basis_reading_scale(const struct basis *basis, size_t column);
