/* What an open source of scans says of itself. On the scan socket, the greeting carries it. */
#pragma once
#include "model/run_notes.h"

struct source_info {
    enum source_kind kind;
    bool paced;           /* False if it can wait for its readers and lose nothing. */
    struct layout layout; /* Its own columns. The daemon adds slow channels that it lacks. */
    uint64_t end_scan;    /* Its length, with any gap at its end; 0 if that is not known. */

    /* For a replay: what the recorded run kept. Else left zeroed. */
    struct run_notes notes;
    json_t *rig;             /* As from rig_to_json. A feeder's replay may have none. */
    char origin[512];        /* "runs.db:3" */
    char propeller[256];     /* Its label, where that is more than the fitted propeller's name. */
    int64_t measured_utc_ns; /* When it began, to compare with a calibration's dates. */
};

enum source_result {
    SOURCE_BLOCK,   /* The block is full, or ends early at a gap or at the source's end. */
    SOURCE_WAITING, /* Nothing yet: call again with the same block, untouched. */
    SOURCE_ENDED,   /* It has no more scans, as planned. The block holds none. */
    SOURCE_LOST,    /* It failed or went silent, and may be opened again. The block holds none. */
};

static inline void source_info_destroy(struct source_info *info)
{
    run_notes_destroy(&info->notes);
    json_decref(info->rig);
    info->rig = NULL;
}
