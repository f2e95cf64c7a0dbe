/* Prints runs and plain tables on standard output. */
#pragma once
#include "analysis/runs/listings.h"

/* A run as archive_show_run or a revision gives it: as text, or that JSON. */
void run_output(const json_t *run, bool as_json);

/* The `warnings` of a daemon's reply about a run, on standard error. */
void run_log_warnings(const json_t *reply);

/* Prints a listing as text, and frees it. */
void listing_print(struct document *listing);

/* Any table, or a sentence if it has no rows. */
void rows_print(const struct document_column *columns, const json_t *rows, const char *if_none);
