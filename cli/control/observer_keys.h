/* The inception procedure at a terminal. */
#pragma once
#include "proto/observer.h"

/* Marks the run, and prints the conditions. */
MUST_CHECK bool observer_print_mark(const struct observer *observer, const char *type,
                                    const char *event, bool as_json, struct error *error);

/* Reads keys from standard input until `q` or its end. Records a run unless one is recording. */
MUST_CHECK bool observer_read_keys(struct observer *observer, bool as_json, struct error *error);
