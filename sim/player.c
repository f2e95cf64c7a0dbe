#include "sim/player.h"
#include "base/clock.h"
#include "base/text.h"
#include <limits.h>
#include <math.h>
#include <string.h>

bool option_speed(const struct arguments *arguments, double *speed, struct error *error)
{
    const char *text = option_text(arguments, "speed");

    if (text && !strcasecmp(text, "max"))
        *speed = 0;
    else if (text && !(text_to_number(text, speed) && *speed >= 1e-3 && *speed <= 1e6))
        return fail_usage(error, "--speed is `max` or a factor from 0.001 to 1e6, not '%s'", text);
    return true;
}

bool option_stored_run(const struct arguments *arguments, const char *name, char **archive,
                       int64_t *run, struct error *error)
{
    const char *text = option_text(arguments, name);
    const char *colon = text ? strrchr(text, ':') : NULL;
    long number;

    *archive = NULL;
    if (!text)
        return true;
    if (!colon || colon == text)
        return fail_usage(error, "--%s takes ARCHIVE.db:RUN, such as runs.db:3, not '%s'", name,
                          text);
    if (!word_to_integer(colon + 1, "the run", 1, LONG_MAX, &number, error))
        return false;
    *archive = format_text("%.*s", (int)(colon - text), text);
    *run = number;
    return true;
}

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
