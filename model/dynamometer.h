/* A dynamometer: its channels, its propeller, and what follows from its channels' values. */
#pragma once
#include "calib/scaler.h"
#include "hydro/friction.h"
#include "hydro/tare.h"
#include "hydro/tunnel.h"
#include "model/settings.h"
#include "reduce/span.h"

enum role {
    ROLE_THRUST,
    ROLE_TORQUE,
    ROLE_SHAFT,
    ROLE_SPEED,
    ROLE_VENTURI,
    ROLE_PRESSURE,
    ROLE_TEMPERATURE,
    ROLE_ATMOSPHERE,
    ROLE_TOW_FORCE,
    ROLE_OXYGEN,
    ROLE_COUNT,
};

struct dynamometer {
    char suffix[NAME_SIZE];  /* Of its channels' names; empty for none. */
    const char *name;        /* The same, but NULL where it is the only one. */
    int columns[ROLE_COUNT]; /* -1 for none. Speed and venturi are never both there. */
    column_set feeding;      /* The columns that its results depend on. */
    double venturi_rest_pa;  /* A smaller drop is the sensor's noise. */
    double u_venturi_factor;

    struct propeller propeller;
    struct tares tares;
    struct water_spec water;
    struct tunnel tunnel;
    struct hull hull;
    bool has_hull;
};

enum { MAX_DYNAMOMETERS = 8 };

struct dynamometers {
    size_t count; /* At least 1, even on a rig with no loads. */
    struct dynamometer items[MAX_DYNAMOMETERS];
};

/* The set must start zeroed, and stay where it is. Destroy it whatever the result. */
MUST_CHECK bool dynamometers_find(struct dynamometers *set, const struct rig *rig,
                                  const struct scaler *scaler, struct error *error);
void dynamometers_destroy(struct dynamometers *set);

static inline bool dynamometer_has(const struct dynamometer *dynamometer, enum role role)
{
    return dynamometer->columns[role] >= 0;
}

/* The column that a signal comes from, or -1. */
int dynamometer_signal_column(const struct dynamometer *dynamometer, enum signal signal);

/* Clipped and stale columns, as flags. */
result_flags dynamometer_column_flags(const struct dynamometer *dynamometer, column_set clipped,
                                      column_set stale);
