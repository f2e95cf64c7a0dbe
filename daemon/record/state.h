/* What the recorder thread keeps. For the files of this folder alone. */
#pragma once
#include "archive/run_writer.h"
#include "daemon/messages.h"
#include "daemon/record/recorder.h"

/* The run that is recording, or that has ended and could not be stored yet. */
struct active_run {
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

/* Each takes a reduction of its whole run, and a zero that comes so late is worth little. */
enum { MOST_AWAITING_ZERO = 200 };

struct ended_run {
    int64_t id;
    double start_s; /* From the start of the epoch. */
};

struct recorder {
    struct daemon *daemon;
    struct archive *archive;
    bool should_end, is_failing;
    int64_t next_flush_ns;

    struct epoch *epoch;
    struct block block;
    uint64_t next_block;
    bool was_lapped;

    struct active_run run;
    struct ended_run awaiting_zero[MOST_AWAITING_ZERO]; /* Oldest first. */
    size_t awaiting_count;
};

/* Raises an event when writes begin to fail, and another when they succeed again. */
bool recorder_note_write(struct recorder *recorder, bool is_written, const struct error *error);

void active_run_start(struct recorder *recorder, struct run_order order, struct request *request);
void active_run_stop(struct recorder *recorder, const struct recorder_message *message);
void active_run_mark(struct recorder *recorder, const struct recorder_message *message);
void active_run_add_zero(struct recorder *recorder, struct zero zero);
bool active_run_is_open(const struct recorder *recorder);
void active_run_add_block(struct recorder *recorder, const struct block *block);

/* Makes the run durable so far, or tries again to store one that has ended. */
void active_run_flush(struct recorder *recorder);
void active_run_discard(struct recorder *recorder);

/* Publishes the end of a run, and answers the request. Takes the run, as `dyno show` gives it. */
void announce_end_of_run(struct daemon *daemon, json_t *shown, struct request *request);
