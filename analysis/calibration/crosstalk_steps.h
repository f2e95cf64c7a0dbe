/* The steps of a cross-talk calibration, from one or more tables. */
#pragma once
#include "calib/calibration.h"
#include "analysis/calibration/steps.h"

extern const char *const calib_load_names[LOAD_KINDS], *const calib_load_units[LOAD_KINDS];

struct crosstalk_steps {
    struct crosstalk_step *items; /* Loads in SI, readings in `reading_unit`. */
    size_t count;
    char *source;
    const char *reading_unit;
    struct calib_notes notes[LOAD_KINDS]; /* The notes of a guided calibration of each load. */
};

/* Free the steps whatever the result. */
MUST_CHECK bool crosstalk_steps_load(struct crosstalk_steps *steps, const struct invocation *call,
                                     struct error *error);
void crosstalk_steps_free(struct crosstalk_steps *steps);
