/* Runs and points as people read them on a terminal. */
#pragma once
#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* A run as archive_show_run gives it: its particulars, gaps, marks and points. */
void run_print(FILE *stream, const json_t *run);

/* Such as "live", or "replay (simulated)". */
const char *run_source_text(const json_t *run);

/* That on standard output, or the run's JSON. */
void run_output(const json_t *run, bool as_json);

/* The `warnings` of a daemon's reply or of a changed run, on standard error. */
void run_log_warnings(const json_t *reply);

/* Any table on standard output, or a sentence if it has no rows. */
struct document_column;
void rows_print(const struct document_column *columns, const json_t *rows, const char *if_none);
