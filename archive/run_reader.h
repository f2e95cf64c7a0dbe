/* Reads a run's scans in order, in constant memory. It holds no transaction between calls, so a
 * slow reader never holds the writer's log back. */
#pragma once
#include "archive/codec/codec.h"
#include "archive/runs.h"

struct run_reader {
    uint64_t damaged_scans; /* Those that it has skipped. Tell the user if there are any. */

    /* For archive/ alone. */
    struct archive *archive;
    const struct stored_run *run;
    struct codec *codec;
    uint64_t next_scan, end_scan;
    int64_t search_from;
    enum { FOUND_SOUND, FOUND_DAMAGED, FOUND_END } found;
    struct block stored; /* Of a damaged block, only first_scan and scans (0 if unknown) are set. */
};

/* Reads from `first_scan` up to `end_scan`, or to the run's present end if that is sooner: pass
 * 0 and UINT64_MAX for all of it. The run must outlive the reader. */
MUST_CHECK struct run_reader *run_reader_open(struct archive *archive, const struct stored_run *run,
                                              uint64_t first_scan, uint64_t end_scan,
                                              struct error *error);
void run_reader_close(struct run_reader *reader); /* Takes NULL. */
DEFINE_AUTO(struct run_reader, run_reader_close)

/* Sets *block to a view of the next scans, valid until the next call; at the end it holds none.
 * Where first_scan jumps, gap_before says why; a damaged block is skipped as GAP_DAMAGED. The
 * empty last block tells of a gap at the end in the same way. */
MUST_CHECK bool run_reader_next(struct run_reader *reader, struct block *block,
                                struct error *error);

/* For verification, in place of run_reader_next: loads the next stored block, sound or not. */
MUST_CHECK bool run_reader_step(struct run_reader *reader, struct error *error);

/* Of the scans from `first_scan` up to `end_scan`, how many no recorded gap accounts for. */
MUST_CHECK bool run_reader_unexplained(const struct run_reader *reader, uint64_t first_scan,
                                       uint64_t end_scan, uint64_t *unexplained,
                                       enum gap_cause *first_cause, struct error *error);
