/* The steps of a calibration, from one or more tables. */
#pragma once
#include "table/table.h"
#include "cli/calib/calib.h"
#include "analysis/calibration/calibration_file.h"

/* What a guided calibration notes beside its steps; NaN or "" where absent. */
struct calib_notes {
    double shunt_step, gravity, lever_m;
    char date[DATE_SIZE], channel[NAME_SIZE];
};

#define NO_CALIB_NOTES ((struct calib_notes){.shunt_step = NAN, .gravity = NAN, .lever_m = NAN})

/* Leaves alone what the table does not note. */
MUST_CHECK bool calib_notes_read(struct calib_notes *notes, const struct table *table,
                                 struct error *error);

struct calib_steps {
    size_t count;
    double *loads, *readings; /* As the tables give them. */
    json_t *rows;             /* [{file, line}]; the file only where there are several. */
    json_t *incomplete;       /* ["FILE:LINE"] of rows with a load or a reading alone. */
    char *source;             /* The tables' names. */
    char load_unit[UNIT_NAME_SIZE], reading_unit[UNIT_NAME_SIZE]; /* As written; "" for none. */
    struct calib_notes notes;
};

/* By --load and --reading. Free the steps whatever the result. */
MUST_CHECK bool calib_steps_load(struct calib_steps *steps, const struct invocation *call,
                                 struct calib_request request, struct error *error);
void calib_steps_free(struct calib_steps *steps);

/* Adds a name to a list in words, which starts as NULL. */
void calib_name_source(char **source, const char *name);
