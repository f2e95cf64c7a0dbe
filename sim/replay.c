#include "sim/replay.h"
#include "archive/run_reader.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/thread.h"
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { SLOTS = 4 }; /* Enough decoded blocks to ride out a slow read of the disk. */

/* Slots pass from the decoder to the reader and back through the two counts. */
struct replay {
    struct archive *archive;
    struct stored_run run;
    struct run_summary summary;
    struct run_reader *reader;
    char *origin;

    pthread_t decoder;
    bool is_started;
    struct wakeup filled_wakeup, emptied_wakeup;
    atomic_size_t filled, emptied;
    atomic_bool closing;
    struct block slots[SLOTS]; /* The last one that is filled holds no scans. */
    bool failed;               /* Set, with its cause, before that last slot is handed over. */
    struct error failure;

    size_t used; /* Scans of the oldest slot that have been read. */
};

static void *decode(void *argument)
{
    struct replay *replay = argument;

    for (bool more = true; more && !replay->closing;) {
        if (replay->filled - replay->emptied == SLOTS) {
            wakeup_wait(&replay->emptied_wakeup, -1);
            continue;
        }

        struct block *slot = &replay->slots[replay->filled % SLOTS], stored = {0};

        replay->failed = !run_reader_next(replay->reader, &stored, &replay->failure);
        more = !replay->failed && stored.scans > 0;
        slot->scans = 0;
        if (more)
            block_append(slot, &stored, &replay->run.layout);
        slot->first_scan = stored.first_scan;
        slot->gap_before = stored.gap_before;
        replay->filled++;
        wakeup_signal(&replay->filled_wakeup);
    }
    return NULL;
}

void replay_close(struct replay *replay)
{
    if (!replay)
        return;
    replay->closing = true;
    wakeup_signal(&replay->emptied_wakeup);
    if (replay->is_started)
        pthread_join(replay->decoder, NULL);
    for (size_t i = 0; i < SLOTS; i++)
        block_destroy(&replay->slots[i]);
    wakeup_destroy(&replay->filled_wakeup);
    wakeup_destroy(&replay->emptied_wakeup);
    run_reader_close(replay->reader);
    stored_run_destroy(&replay->run);
    run_summary_destroy(&replay->summary);
    archive_close(replay->archive);
    free(replay->origin);
    free(replay);
}

static bool start(struct replay *replay, const char *path, int64_t run, struct error *error)
{
    replay->archive = archive_open_reader(path, error);
    if (!replay->archive || !archive_load_run(replay->archive, run, &replay->run, error) ||
        !archive_summarise_run(replay->archive, run, &replay->summary, error))
        return false;
    replay->reader = run_reader_open(replay->archive, &replay->run, 0, replay->run.scans, error);
    if (!replay->reader)
        return false;
    for (size_t i = 0; i < SLOTS; i++)
        block_init(&replay->slots[i], &replay->run.layout, CODEC_MAX_SCANS);
    return thread_start(&replay->decoder, "replay", decode, replay, error);
}

struct replay *replay_open(const char *archive_path, int64_t run, struct error *error)
{
    struct replay *replay = allocate(1, sizeof *replay);

    replay->origin = format_text("%s:%" PRId64, archive_path, run);
    wakeup_init_quick(&replay->filled_wakeup);
    wakeup_init_quick(&replay->emptied_wakeup);
    replay->is_started = start(replay, archive_path, run, error);
    if (!replay->is_started) {
        replay_close(replay);
        return NULL;
    }
    wakeup_wait(&replay->filled_wakeup, NS_PER_S); /* So that the first block is on time too. */
    return replay;
}

void replay_describe(const struct replay *replay, struct source_info *info)
{
    const struct stored_run *run = &replay->run;
    const char *label = replay->summary.labels.propeller;

    *info = (struct source_info){
        .kind = SOURCE_REPLAY,
        .layout = run->layout,
        .end_scan = run->scans,
        .notes = {json_deep_copy(run->notes.zeros), json_deep_copy(run->notes.marks),
                  json_deep_copy(run->notes.edits)},
        .rig = json_deep_copy(run->rig),
        .measured_utc_ns = run->measured_utc_ns,
    };
    text_copy(info->origin, sizeof info->origin, replay->origin);
    if (label &&
        (replay->summary.dynamometer_count > 1 || !run_summary_has_fitted(&replay->summary, label)))
        text_copy(info->propeller, sizeof info->propeller, label);
}

static void take_from(struct replay *replay, const struct block *slot, struct block *block)
{
    const size_t left = slot->scans - replay->used, room = block->capacity - block->scans;
    const struct block part =
        block_slice(slot, &replay->run.layout, replay->used, left < room ? left : room);

    block_append(block, &part, &replay->run.layout);
    replay->used += part.scans;
    if (replay->used == slot->scans) {
        replay->used = 0;
        replay->emptied++;
        wakeup_signal(&replay->emptied_wakeup);
    }
}

enum source_result replay_read(struct replay *replay, struct block *block, struct error *error)
{
    while (block->scans < block->capacity) {
        if (replay->filled == replay->emptied) {
            if (!wakeup_wait(&replay->filled_wakeup, 100 * NS_PER_MS))
                return SOURCE_WAITING;
            continue;
        }

        const struct block *slot = &replay->slots[replay->emptied % SLOTS];
        const uint64_t next_scan = slot->first_scan + replay->used;

        if (block->scans == 0) {
            block->first_scan = next_scan;
            block->gap_before = replay->used == 0 ? slot->gap_before : GAP_NONE;
        } else if (slot->scans == 0 || next_scan != block->first_scan + block->scans) {
            break;
        }
        if (slot->scans == 0) {
            if (replay->failed)
                *error = replay->failure;
            return replay->failed ? SOURCE_LOST : SOURCE_ENDED;
        }
        take_from(replay, slot, block);
    }
    return SOURCE_BLOCK;
}
