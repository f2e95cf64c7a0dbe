/* Prints runs and plain tables on standard output. */
#pragma once
#include "analysis/runs/listings.h"

/* A run as archive_show_run or a revision gives it. */
void run_print(const json_t *run);

/* The `warnings` of a daemon's reply about a run, on standard error. */
void run_log_warnings(const json_t *reply);

/* Prints a listing as text, and frees it. */
void listing_print(struct document *listing);
