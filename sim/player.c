#include "sim/player.h"
#include "base/clock.h"
#include <math.h>

void player_start(struct player *player, double speed, struct source_info *info)
{
    if (player->replay)
        replay_describe(player->replay, info);
    else
        *info = (struct source_info){.kind = SOURCE_SIMULATED, .layout = player->board->layout};
    info->paced = speed > 0;
    player->scans_per_s = speed * info->layout.rate_hz;
}

enum source_result player_read(struct player *player, struct block *block, struct error *error)
{
    if (player->replay)
        return replay_read(player->replay, block, error);
    board_read(player->board, block, block->capacity);
    return block->scans > 0 ? SOURCE_BLOCK : SOURCE_ENDED;
}

int64_t player_due_ns(struct player *player, uint64_t end_scan)
{
    if (player->scans_per_s == 0)
        return clock_mono_ns();
    if (player->start_ns == 0)
        player->start_ns = clock_mono_ns();
    return player->start_ns +
           (int64_t)fmin((double)end_scan / player->scans_per_s * NS_PER_S, 0x1p62);
}
