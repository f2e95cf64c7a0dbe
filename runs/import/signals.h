/* Which of a time series' columns are which of a rig's channels. */
#pragma once
#include "base/scans.h"
#include "model/rig/rig.h"
#include "table/table.h"

/* An export puts this before the name of a channel that would clash, as in "channel t [V]".
 * No channel's own name has a space. */
#define CHANNEL_HEADING_PREFIX "channel "

struct series_signals {
    struct table_field time; /* Absent if the rows are only counted. */
    struct layout layout;    /* time_series_open adds its rate. */
    struct table_field fields[MAX_COLUMNS];
};

/* Find the time first. `extra` names further channels to look for, ends with
 * NULL, and may be NULL. A map for any other name makes a further channel too. */
MUST_CHECK bool series_signals_find(struct series_signals *signals, struct table *table,
                                    const struct rig *rig, const char *const *extra,
                                    struct error *error);

/* "thrust" for "T", and so on; any other name as it is. */
const char *series_channel_named(const char *name);
