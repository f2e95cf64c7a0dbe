/* What is doubtful or notable about a result. docs/points.md explains each flag. */
#pragma once
#include <jansson.h>
#include <stdint.h>

enum result_flag {
    FLAG_PROVISIONAL,
    FLAG_GAP,
    FLAG_CLIPPED,
    FLAG_STALE,
    FLAG_OTHER_CLIPPED,
    FLAG_OTHER_STALE,
    FLAG_MISSING_PULSES,
    FLAG_DOUBLED_PULSES,
    FLAG_IRREGULAR_PULSES,
    FLAG_PULSES_UNDERSAMPLED,
    FLAG_SHAFT_STOPPED,
    FLAG_FEW_REVOLUTIONS,
    FLAG_SHORT_WINDOW,
    FLAG_LOAD_DRIFT,
    FLAG_HAND_WINDOW,
    FLAG_UNSTEADY,
    FLAG_REJECTED,
    FLAG_NO_ZERO,
    FLAG_ONE_ZERO,
    FLAG_ZERO_DRIFT,
    FLAG_OUTSIDE_CALIBRATION,
    FLAG_CALIBRATION_EXPIRED,
    FLAG_OUTSIDE_TARE,
    FLAG_WATER_UNKNOWN,
    FLAG_WATER_OUT_OF_RANGE,
    FLAG_DIAMETER_UNKNOWN,
    FLAG_ABOVE_IDEAL_EFFICIENCY,
    FLAG_IMPOSSIBLE_LOADS,
    FLAG_WALL_UNCORRECTED,
    FLAG_WALL_DOUBTFUL,
    FLAG_COUNT,
};

typedef uint32_t result_flags;
#define FLAG_BIT(flag) ((result_flags)1 << (flag))

/* An array of names: "gap" for FLAG_GAP. */
json_t *result_flags_to_json(result_flags flags);

/* What a flag means, in a few words for a report; NULL for an unknown name. */
const char *result_flag_meaning(const char *name);
