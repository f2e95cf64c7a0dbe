#include "runs/stored.h"
#include "archive/run_reader.h"
#include "base/log.h"
#include <inttypes.h>

static bool feed_run(struct reducer *reducer, struct archive *archive, const struct stored_run *run,
                     struct progress *progress, struct error *error)
{
    struct run_reader *reader = run_reader_open(archive, run, 0, UINT64_MAX, error);
    struct block block;
    bool ok = reader != NULL;

    while (ok && (ok = run_reader_next(reader, &block, error)) && block.scans > 0) {
        reducer_feed(reducer, &block);
        progress_update(progress, (double)block.first_scan / (double)run->scans);
    }
    progress_finish(progress);
    if (ok && run_reader_damaged_scans(reader) > 0)
        log_warning("run %" PRId64 ": %" PRIu64 " scans are damaged, and count as a gap", run->id,
                    run_reader_damaged_scans(reader));
    run_reader_close(reader);
    return ok;
}

struct reducer *stored_run_reduce(struct archive *archive, const struct stored_run *run,
                                  const struct setup *setup, struct progress *progress,
                                  struct error *error)
{
    struct reducer *reducer =
        reducer_new(setup, (struct reducer_options){.start_utc_ns = run->measured_utc_ns});

    if (reducer_add_notes(reducer, &run->notes, error) &&
        feed_run(reducer, archive, run, progress, error))
        return reducer;
    reducer_free(reducer);
    return NULL;
}
