/* Scans from the plant model, inside the daemon. */
#include "base/memory.h"
#include "drivers/source.h"
#include "sim/board/board.h"
#include "sim/pace.h"
#include <stdlib.h>

struct simulation {
    struct board *board;
    struct pace pace;
};

static bool check(const struct setup *setup, struct error *error)
{
    struct board *board = board_new(setup->rig, PLANT_IGNORES_DRIVES, error);
    const bool ok = board != NULL;

    board_free(board);
    return ok;
}

static void *open_simulation(const struct setup *setup, const struct source_options *options,
                             struct source_info *info, struct error *error)
{
    struct board *board = board_new(setup->rig, PLANT_IGNORES_DRIVES, error);

    if (!board)
        return NULL;

    struct simulation *simulation = allocate(1, sizeof *simulation);

    *info = (struct source_info){
        .kind = SOURCE_SIMULATED, .paced = options->speed > 0, .layout = *board_layout(board)};
    if (board_end_scan(board) != UINT64_MAX)
        info->end_scan = board_end_scan(board); /* The scenario may end in a gap. */
    simulation->board = board;
    simulation->pace.scans_per_s = options->speed * info->layout.rate_hz;
    return simulation;
}

/* A block is made before it is due, so that making it adds nothing to its latency. */
static enum source_result read_simulation(void *source, struct block *block, struct error *error)
{
    struct simulation *simulation = source;

    (void)error;
    if (block->scans == 0)
        board_read(simulation->board, block, block->capacity);
    if (block->scans == 0)
        return SOURCE_ENDED;
    return pace_wait(&simulation->pace, block) ? SOURCE_BLOCK : SOURCE_WAITING;
}

static void close_simulation(void *source)
{
    struct simulation *simulation = source;

    board_free(simulation->board);
    free(simulation);
}

const struct source_driver sim_source = {
    .name = "sim",
    .kind = SOURCE_SIMULATED,
    .check = check,
    .open = open_simulation,
    .read = read_simulation,
    .close = close_simulation,
};
