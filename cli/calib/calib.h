/* The forms of `dyno calib`. */
#pragma once
#include "cli/analysis.h"

analyse_function calib_fit_analyse, calib_crosstalk_analyse;

MUST_CHECK bool calib_guide(const struct invocation *call, const char *channel,
                            struct error *error);
MUST_CHECK bool calib_check_shunt(const struct invocation *call, const char *channel,
                                  struct error *error);

struct calib_request {
    const char *const *tables;
    size_t table_count;
    const char *channel;    /* NULL if not known. */
    const char *write_path; /* For the calibration file, or NULL. */
};

/* Fits the tables, and fills the document with the certificate. */
MUST_CHECK bool calib_certify(const struct invocation *call, struct calib_request request,
                              struct document *document, struct error *error);
