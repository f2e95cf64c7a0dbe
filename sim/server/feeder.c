#include "sim/server/feeder.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "proto/scan_socket/frames.h"
#include "proto/scan_socket/greeting.h"
#include "sim/pace.h"
#include "sim/replay.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

/* The queue stands for the board's buffer: a daemon that falls this far behind gets a gap. */
enum { QUEUE_SIZE = 4 << 20, MAX_FRAME_SIZE = 1 << 18, FRAMES_PER_TURN = 64 };

#define LONGEST_FRAME_S 0.01  /* Of plant time: drives act between frames. */
#define KEEPALIVE_NS NS_PER_S /* An empty frame this often shows that a slow rig is there. */

struct feeder {
    struct feeder_options options;
    struct replay *replay;
    const struct layout *layout;
    char *greeting;
    int listener, daemon;
    bool is_silent, is_unplugged;

    struct pace pace;
    struct block block; /* Made ahead, and sent when it is due. */
    bool is_running, block_is_made, has_ended;
    bool daemon_started;
    uint64_t daemon_first_scan;

    uint8_t *queue;
    size_t queue_capacity, queued, sent;
    int64_t queued_ns;
};

static char *greeting_of(const struct feeder *feeder)
{
    struct source_info info = {.kind = SOURCE_SIMULATED, .layout = *feeder->layout};

    if (feeder->replay)
        replay_describe(feeder->replay, &info);
    info.paced = feeder->options.speed > 0;

    char *line = greeting_format(&info);

    source_info_destroy(&info);
    return line;
}

static bool rewind_replay(struct feeder *feeder, struct error *error)
{
    replay_close(feeder->replay);
    feeder->replay = replay_open(feeder->options.replay_archive, feeder->options.replay_run, error);
    feeder->is_running = feeder->block_is_made = feeder->has_ended = false;
    feeder->block.scans = 0;
    feeder->pace.start_ns = 0;
    if (feeder->replay)
        feeder->layout = &replay_run(feeder->replay)->layout;
    return feeder->replay != NULL;
}

static size_t scans_per_frame(const struct feeder *feeder)
{
    const size_t most = MAX_FRAME_SIZE / (layout_scan_size(feeder->layout) + 1);
    const double scans =
        round(fmin(feeder->options.block_s, LONGEST_FRAME_S) * feeder->layout->rate_hz);

    return (size_t)fmax(1, fmin(scans, (double)most));
}

struct feeder *feeder_open(const struct feeder_options *options, struct error *error)
{
    struct feeder *feeder = allocate(1, sizeof *feeder);

    *feeder = (struct feeder){.options = *options, .listener = -1, .daemon = -1};
    if (!options->replay_archive) {
        feeder->layout = board_layout(options->board);
        feeder->is_running = options->speed > 0 && board_end_scan(options->board) == UINT64_MAX;
    }
    if (!options->replay_archive || rewind_replay(feeder, error))
        feeder->listener = socket_listen(&feeder->options.address, error);
    if (feeder->listener < 0) {
        feeder_close(feeder);
        return NULL;
    }
    feeder->greeting = greeting_of(feeder);
    feeder->queue_capacity = QUEUE_SIZE + strlen(feeder->greeting);
    feeder->queue = allocate(feeder->queue_capacity, 1);
    feeder->pace.scans_per_s = options->speed * feeder->layout->rate_hz;
    block_init(&feeder->block, feeder->layout, scans_per_frame(feeder));
    return feeder;
}

void feeder_close(struct feeder *feeder)
{
    if (!feeder)
        return;
    socket_stop_listening(feeder->listener, &feeder->options.address);
    loop_close(&feeder->daemon);
    replay_close(feeder->replay);
    block_destroy(&feeder->block);
    free(feeder->greeting);
    free(feeder->queue);
    free(feeder);
}

const struct socket_address *feeder_address(const struct feeder *feeder)
{
    return &feeder->options.address;
}

static void hang_up(struct feeder *feeder)
{
    loop_close(&feeder->daemon);
    feeder->daemon_started = false;
    feeder->queued = feeder->sent = 0;
}

void feeder_set_silent(struct feeder *feeder, bool silent)
{
    feeder->is_silent = silent;
}

void feeder_set_unplugged(struct feeder *feeder, bool unplugged)
{
    feeder->is_unplugged = unplugged;
    if (unplugged)
        hang_up(feeder);
}

int64_t feeder_next_tick_ns(struct feeder *feeder)
{
    if (!feeder->is_running || feeder->replay)
        return clock_mono_ns();
    return pace_due_ns(&feeder->pace, board_next_tick_scan(feeder->options.board) + 1);
}

static bool has_room(const struct feeder *feeder)
{
    return feeder->queue_capacity - feeder->queued >= MAX_FRAME_SIZE + 2 * FRAME_HEADER_SIZE;
}

/* Flat out, scans are made only as fast as a daemon takes them. */
static bool may_go_on(const struct feeder *feeder)
{
    return feeder->is_running && !feeder->has_ended &&
           (feeder->options.speed > 0 || (feeder->daemon_started && has_room(feeder)));
}

static int64_t block_due_ns(struct feeder *feeder)
{
    return pace_due_ns(&feeder->pace, feeder->block.first_scan + feeder->block.scans);
}

static void queue_frame(struct feeder *feeder, const struct block *block)
{
    if (!feeder->daemon_started || feeder->is_silent || !has_room(feeder))
        return;
    frame_encode(block, feeder->layout, feeder->queue + feeder->queued);
    feeder->queued += FRAME_HEADER_SIZE + block->scans * layout_scan_size(feeder->layout);
    feeder->queued_ns = clock_mono_ns();
}

static bool make_block(struct feeder *feeder, struct error *error)
{
    enum source_result result = SOURCE_BLOCK;

    if (feeder->replay)
        result = replay_read(feeder->replay, &feeder->block, error);
    else
        board_read(feeder->options.board, &feeder->block, feeder->block.capacity);
    feeder->block_is_made = result != SOURCE_WAITING;
    return result != SOURCE_LOST;
}

static bool send_due_blocks(struct feeder *feeder, struct error *error)
{
    for (int frames = 0; frames < FRAMES_PER_TURN && may_go_on(feeder); frames++) {
        if (!feeder->block_is_made && !make_block(feeder, error))
            return false;

        struct block frame = feeder->block;

        frame.first_scan -= feeder->daemon_first_scan;
        frame.mono_ns = block_due_ns(feeder);
        if (!feeder->block_is_made || frame.mono_ns > clock_mono_ns())
            break;
        feeder->has_ended = frame.scans == 0;
        if (!feeder->has_ended) {
            queue_frame(feeder, &frame);
        } else if (feeder->daemon_started) {
            frame_encode_end(feeder->queue + feeder->queued);
            feeder->queued += FRAME_HEADER_SIZE;
        }
        feeder->block_is_made = false;
        feeder->block.scans = 0;
    }
    return true;
}

static void flush(struct feeder *feeder)
{
    if (feeder->sent == feeder->queued)
        return;

    const ssize_t count = send(feeder->daemon, feeder->queue + feeder->sent,
                               feeder->queued - feeder->sent, MSG_NOSIGNAL);

    if (count < 0 && errno != EAGAIN)
        hang_up(feeder);
    if (count <= 0)
        return;
    feeder->sent += (size_t)count;
    if (feeder->sent >= feeder->queued - feeder->sent) {
        memmove(feeder->queue, feeder->queue + feeder->sent, feeder->queued - feeder->sent);
        feeder->queued -= feeder->sent;
        feeder->sent = 0;
    }
}

/* The daemon says nothing but its one answer, so any line end will do. */
static void listen_to_daemon(struct feeder *feeder)
{
    char words[64];
    const ssize_t count = recv(feeder->daemon, words, sizeof words, 0);

    if (count == 0 || (count < 0 && errno != EAGAIN))
        hang_up(feeder);
    if (count <= 0 || feeder->daemon_started || !memchr(words, '\n', (size_t)count))
        return;
    feeder->daemon_started = feeder->is_running = true;
    if (!feeder->replay)
        feeder->daemon_first_scan = feeder->block_is_made ? feeder->block.first_scan
                                                          : board_next_scan(feeder->options.board);
}

static void admit(struct feeder *feeder)
{
    int fd = socket_accept(feeder->listener);

    if (fd < 0 || feeder->daemon >= 0 || feeder->is_unplugged) {
        loop_close(&fd);
        return;
    }
    feeder->daemon = fd;
    feeder->queued = strlen(feeder->greeting);
    memcpy(feeder->queue, feeder->greeting, feeder->queued);
}

void feeder_prepare(struct feeder *feeder, struct loop *loop)
{
    loop_watch(loop, feeder->listener, POLLIN);
    loop_watch(loop, feeder->daemon, feeder->sent < feeder->queued ? POLLIN | POLLOUT : POLLIN);
    if (may_go_on(feeder))
        loop_wake_by(loop, feeder->block_is_made ? block_due_ns(feeder) : 0);
}

bool feeder_serve(struct feeder *feeder, const struct loop *loop, struct error *error)
{
    if (loop_events(loop, feeder->daemon) & ~POLLOUT)
        listen_to_daemon(feeder);

    /* Each daemon gets a replay from its start, since the run's notes count from there. */
    if (feeder->replay && feeder->is_running && !feeder->daemon_started &&
        !rewind_replay(feeder, error))
        return false;
    if (loop_events(loop, feeder->listener))
        admit(feeder);
    if (!send_due_blocks(feeder, error))
        return false;
    if (!feeder->has_ended && clock_mono_ns() - feeder->queued_ns > KEEPALIVE_NS)
        queue_frame(feeder, &(struct block){0});
    flush(feeder);
    return true;
}

bool feeder_is_done(const struct feeder *feeder)
{
    return feeder->has_ended && feeder->sent == feeder->queued;
}
