/* The velocities of a wake survey, from a table or from runs with a traversing probe. */
#pragma once
#include "cli/analysis.h"
#include "hydro/wake_field.h"

struct survey {
    struct wake_sample *samples;
    size_t count;
    char *source;             /* In words. */
    double speed, diameter_m; /* The model's speed and the propeller's size; NaN if not known. */
    double n;                 /* NaN if not given. */
};

/* Free the survey whatever the result. */
MUST_CHECK bool survey_load(struct survey *survey, const struct invocation *call,
                            struct document *document, struct error *error);
void survey_free(struct survey *survey);

/* For the two sources. */
void survey_add(struct survey *survey, struct wake_sample sample);
MUST_CHECK bool survey_from_runs(struct survey *survey, const struct invocation *call,
                                 struct document *document, struct error *error);
