/* What the recorder thread keeps. For the files of this folder alone. */
#pragma once
#include "archive/run_writer.h"
#include "daemon/record/recorder.h"

/* The run that is recording, or that has ended and could not be stored yet. */
struct recording {
    struct run_writer *writer; /* NULL for none. */
    struct reducer *reducer;   /* Fed exactly the scans that the writer is. */
    int64_t id;
    uint64_t first_scan, next_scan; /* Counted from the start of the epoch. */
    uint64_t reported_lost_scans;
    double rate_hz;

    struct points points; /* Both are set once it has ended. */
    json_t *scales;
    enum run_state state;
    bool needs_closing_zero;
};

struct recorder {
    struct daemon *daemon;
    struct archive *archive;
    pthread_t thread;
    bool should_end, is_failing;
    int64_t next_flush_ns;

    struct epoch *epoch;
    struct block block;
    uint64_t next_block;
    bool was_lapped;

    struct recording recording;
    json_t *awaiting_zero; /* [{run, start_s}] */
};

/* Raises an event when writes begin to fail, and another when they succeed again. */
bool recorder_note_write(struct recorder *recorder, bool is_written, const struct error *error);

void recorder_write_journal(struct recorder *recorder);

bool recording_is_open(const struct recorder *recorder);
void recording_take_block(struct recorder *recorder, const struct block *block);

/* Makes the run durable so far, or tries again to store one that has ended. */
void recording_flush(struct recorder *recorder);
void recording_discard(struct recorder *recorder);

/* Publishes the end of a run, which is as `dyno show` gives it, and answers the request if any. */
void recording_announce_end(struct daemon *daemon, json_t *run, struct request *request);
