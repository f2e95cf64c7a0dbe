/* The line with which a feeder opens the scan socket. docs/scan-socket.md describes it. */
#pragma once
#include "model/source_info.h"

#define GREETING_ANSWER "start\n" /* The daemon's, once it wants scans. */

enum { GREETING_MAX_SIZE = 16 << 20 };

char *greeting_format(const struct source_info *greeting); /* With its line end. */

/* Destroy the greeting whatever the result. */
MUST_CHECK bool greeting_parse(struct source_info *greeting, const char *line, struct error *error);
