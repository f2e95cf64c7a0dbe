/* A run made from closed forms, and what a reducer makes of it. The propeller has D = 0.25 m in
 * water of 1000 kg/m3. */
#pragma once
#include "reduce/reducer.h"

/* Joined by straight lines. A list ends with the first whose t does not rise. */
struct trial_knot {
    double t, n, V;
};

#define KNOTS(...) ((const struct trial_knot[]){__VA_ARGS__, {0, 0, 0}})

/* Rest, a ramp, a plateau of 4 s, a ramp and rest. */
#define SHORT_RUN(start, n, V)                                                                     \
    KNOTS({0, 0, 0}, {3, 0, 0}, {start, n, V}, {(start) + 4, n, V}, {(start) + 6, 0, 0},           \
          {(start) + 9, 0, 0})

enum { TRIAL_THRUST, TRIAL_TORQUE, TRIAL_SHAFT, TRIAL_SPEED, TRIAL_EXTRA, TRIAL_COLUMNS };

struct trial {
    const struct trial_knot *knots;
    double rate_hz;        /* 2000 if 0. */
    size_t block_scans;    /* 100 if 0. */
    double pulses_per_rev; /* With 0 the shaft has an analog tachometer. */
    double pulses_per_m;   /* With 0 the speed is analog. */
    double ripple;         /* At shaft rate and at five times that, as a share of the loads. */
    double uneven_running; /* The teeth lead and lag by this much of a turn, once in each. */
    double noise[TRIAL_COLUMNS]; /* White, in N, Nm, 1/s and m/s. */
    bool physical, floats;       /* Values as imported, or volts without a converter. */
    unsigned absent;             /* A bit for each of the first four columns that the rig lacks. */
    const char *extra_column, *extra_rig; /* A fifth column, of values in `extra_unit`. */
    const char *extra_unit;
    const char *settings[10];
    double gap_s[2];
    const char *zeros, *edits; /* JSON arrays, with ' for ". */
    uint64_t seed;

    /* Changes the values of one scan. A pulse column holds volts. */
    void (*alter)(struct trial *trial, double t, double *values);
    void *context;
    struct reducer_listener listener;
    bool endless;

    /* Set by trial_start. */
    struct rig *rig;
    struct layout layout;
    struct setup *setup;
    struct reducer *reducer;
    uint64_t next_scan;
    json_t *points;
};

double trial_thrust(double n, double V);
double trial_torque(double n, double V);
double trial_gaussian(struct trial *trial);

void trial_start(struct trial *trial);
void trial_feed_until(struct trial *trial, double t_s);

/* Starts if need be, feeds the rest and finishes. The points last until trial_end. */
const json_t *trial_points(struct trial *trial);

/* The same for a run that must have exactly one point. */
const json_t *trial_point(struct trial *trial);
void trial_end(struct trial *trial);

/* A number by its dotted key, such as "U95.KT"; NaN for none. */
double point_number(const json_t *point, const char *key);
bool point_flagged(const json_t *point, const char *flag);

/* Its flags must be these, in order and parted by spaces. */
#define assert_flags(point, expected) check_flags(point, expected, __FILE__, __LINE__)
void check_flags(const json_t *point, const char *expected, const char *file, int line);
