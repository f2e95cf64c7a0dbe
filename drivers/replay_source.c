/* Scans from a stored run, inside the daemon. */
#include "base/memory.h"
#include "drivers/source.h"
#include "sim/pace.h"
#include "sim/replay.h"
#include <stdlib.h>

struct player {
    struct replay *replay;
    struct pace pace;
    bool block_is_made; /* And only waits for its time. */
};

static void *open_player(const struct setup *setup, const struct source_options *options,
                         struct source_info *info, struct error *error)
{
    struct replay *replay = replay_open(options->replay_archive, options->replay_run, error);

    (void)setup;
    if (!replay)
        return NULL;

    struct player *player = allocate(1, sizeof *player);

    replay_describe(replay, info);
    info->paced = options->speed > 0;
    player->replay = replay;
    player->pace.scans_per_s = options->speed * info->layout.rate_hz;
    return player;
}

static enum source_result read_player(void *source, struct block *block, struct error *error)
{
    struct player *player = source;
    const enum source_result result =
        player->block_is_made ? SOURCE_BLOCK : replay_read(player->replay, block, error);

    player->block_is_made = result == SOURCE_BLOCK && !pace_wait(&player->pace, block);
    return player->block_is_made ? SOURCE_WAITING : result;
}

static void close_player(void *source)
{
    struct player *player = source;

    replay_close(player->replay);
    free(player);
}

const struct source_driver replay_source = {"replay", SOURCE_REPLAY, .open = open_player,
                                            .read = read_player, .close = close_player};
