/* Sample sources. Nothing downstream asks which one it has. */
#pragma once
#include "model/rig/rig.h"
#include "model/run_notes.h"

struct source_options {
    double speed; /* Scan time over real time, for a source that can choose; 0 is flat out. */
    const char *replay_archive;
    int64_t replay_run;
};

/* What a source says of itself once it is open. */
struct source_info {
    enum source_kind kind;
    bool paced;           /* False if it can wait for its readers and lose nothing. */
    struct layout layout; /* Its own columns. The daemon adds slow channels that it lacks. */

    /* For a replay: what the recorded run kept, which the caller then owns. Else left zeroed. */
    struct run_notes notes;
    json_t *rig;             /* As from rig_to_json. */
    char origin[512];        /* "runs.db:3" */
    uint64_t end_scan;       /* The run's length, with any gap at its end. */
    int64_t recorded_utc_ns; /* When it began, for judging a calibration's date. */
};

enum source_result {
    SOURCE_BLOCK,   /* The block is full, or ends early at a gap or at the source's end. */
    SOURCE_WAITING, /* Nothing yet: call again with the same block, untouched. */
    SOURCE_ENDED,   /* It has no more scans, as planned. The block holds none. */
    SOURCE_LOST,    /* It failed or went silent, and may be opened again. The block holds none. */
};

struct source_driver {
    const char *name;

    /* Judges the rig file, and opens nothing. */
    bool (*check)(const struct rig *rig, struct error *error);

    /* Scan 0 is taken no sooner than the first read. The rig outlives the source. */
    void *(*open)(const struct rig *rig, const struct source_options *options,
                  struct source_info *info, struct error *error);

    /* Fills the source's columns, and first_scan, scans, mono_ns and gap_before. A new block
     * arrives with scans = 0. Returns within about 0.1 s. It runs on the real-time thread, so a
     * live source does not allocate, lock or log here. */
    enum source_result (*read)(void *source, struct block *block, struct error *error);

    void (*close)(void *source);
};

extern const struct source_driver comedi_source, sim_source, socket_source, replay_source;
