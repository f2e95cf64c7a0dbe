/* Scans from the plant model or from a stored run, inside the daemon. */
#include "base/clock.h"
#include "drivers/source.h"
#include "sim/player.h"
#include <stdlib.h>

#define LONGEST_SLEEP_NS (100 * NS_PER_MS) /* As source.h promises. */

static bool check_simulation(const struct setup *setup, struct error *error)
{
    AUTO_HANDLE(board_free)
    struct board *board = board_new(setup->rig, PLANT_IGNORES_DRIVES, error);

    return board != NULL;
}

static void *open_simulation(const struct setup *setup, const struct source_options *options,
                             struct source_info *info, struct error *error)
{
    struct board *board = board_new(setup->rig, PLANT_IGNORES_DRIVES, error);

    if (!board)
        return NULL;

    struct player *player = allocate(1, sizeof *player);

    player->board = board;
    player_start(player, options->speed, info);
    if (board->end_scan != UINT64_MAX)
        info->end_scan = board->end_scan; /* The scenario may end in a gap. */
    return player;
}

static void *open_replay(const struct setup *setup, const struct source_options *options,
                         struct source_info *info, struct error *error)
{
    struct replay *replay = replay_open(options->replay_archive, options->replay_run, error);

    (void)setup;
    if (!replay)
        return NULL;

    struct player *player = allocate(1, sizeof *player);

    player->replay = replay;
    player_start(player, options->speed, info);
    return player;
}

static enum source_result read_player(void *source, struct block *block, struct error *error)
{
    struct player *player = source;
    const enum source_result result =
        player->block_is_made ? SOURCE_BLOCK : player_read(player, block, error);

    if (result != SOURCE_BLOCK)
        return result;
    block->mono_ns = player_due_ns(player, block->first_scan + block->scans);
    if (player->scans_per_s == 0)
        return SOURCE_BLOCK;

    const int64_t latest_ns = clock_mono_ns() + LONGEST_SLEEP_NS;

    player->block_is_made = block->mono_ns >= latest_ns; /* It then waits for the next call. */
    clock_sleep_until(player->block_is_made ? latest_ns : block->mono_ns);
    return player->block_is_made ? SOURCE_WAITING : SOURCE_BLOCK;
}

static void close_player(void *source)
{
    struct player *player = source;

    replay_close(player->replay);
    board_free(player->board);
    free(player);
}

const struct source_driver sim_source = {"sim",
                                         SOURCE_SIMULATED,
                                         .check = check_simulation,
                                         .open = open_simulation,
                                         .read = read_player,
                                         .close = close_player};
const struct source_driver replay_source = {"replay", SOURCE_REPLAY, .open = open_replay,
                                            .read = read_player, .close = close_player};
