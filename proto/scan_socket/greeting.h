/* The line with which a feeder opens the scan socket. docs/scan-socket.md describes it. */
#pragma once
#include "model/run_notes.h"

#define GREETING_ANSWER "start\n" /* The daemon's, once it wants scans. */

enum { GREETING_MAX_SIZE = 16 << 20, GREETING_ORIGIN_SIZE = 512 };

struct greeting {
    enum source_kind kind;
    bool paced;
    struct layout layout;

    /* For a replay. `rig` may be NULL even then. */
    struct run_notes notes;
    json_t *rig;
    char origin[GREETING_ORIGIN_SIZE];
    uint64_t end_scan;
    int64_t measured_utc_ns;
};

char *greeting_format(const struct greeting *greeting); /* With its line end. */

/* Destroy the greeting whatever the result. */
MUST_CHECK bool greeting_parse(struct greeting *greeting, const char *line, struct error *error);
void greeting_destroy(struct greeting *greeting);
