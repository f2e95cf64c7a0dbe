#include "sim/server/feeder.h"
#include "base/clock.h"
#include "proto/scan_socket/frames.h"
#include "proto/scan_socket/greeting.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

/* The queue stands for the board's buffer: a daemon that falls this far behind gets a gap. */
enum { QUEUE_SIZE = 4 << 20, MAX_FRAME_SIZE = 1 << 18, FRAMES_PER_TURN = 64 };

#define LONGEST_FRAME_S 0.01  /* Of plant time: drives act between frames. */
#define KEEPALIVE_NS NS_PER_S /* An empty frame this often shows that a slow rig is there. */

static bool rewind_replay(struct feeder *feeder, struct error *error)
{
    struct player *player = &feeder->player;

    replay_close(player->replay);
    player->replay =
        replay_open(feeder->options->replay_archive, feeder->options->replay_run, error);
    feeder->is_running = player->block_is_made = feeder->has_ended = false;
    feeder->block.scans = 0;
    player->start_ns = 0;
    return player->replay != NULL;
}

static size_t scans_per_frame(const struct layout *layout, double block_s)
{
    const size_t most = MAX_FRAME_SIZE / (layout_scan_size(layout) + 1);
    const double scans = round(fmin(block_s, LONGEST_FRAME_S) * layout->rate_hz);

    return (size_t)fmax(1, fmin(scans, (double)most));
}

static bool find_address(struct feeder *feeder, const struct rig *rig, struct error *error)
{
    const struct rig_section *source = rig_section(rig, "source", NULL);

    feeder->differs_from_rig = feeder->options->free_ports || !rig_has(source, "driver") ||
                               strcmp(rig_text(source, "driver"), "socket") != 0;
    if (feeder->differs_from_rig)
        return socket_address_parse(&feeder->address, FREE_PORT_ADDRESS, 0, error);
    return socket_address_of_key(&feeder->address, rig, source, "device", DEFAULT_SCAN_ADDRESS,
                                 error);
}

bool feeder_open(struct feeder *feeder, const struct rig *rig,
                 const struct simulator_options *options, struct board *board, struct error *error)
{
    const double block_s = rig_number(rig_section(rig, "source", NULL), "block");
    AUTO(source_info_destroy) struct source_info info = {0};

    *feeder =
        (struct feeder){.options = options, .listener = -1, .daemon = -1, .player.board = board};
    if (!find_address(feeder, rig, error) ||
        (options->replay_archive && !rewind_replay(feeder, error)))
        return false;
    player_start(&feeder->player, options->speed, &info);
    feeder->is_running =
        !options->replay_archive && options->speed > 0 && board->end_scan == UINT64_MAX;
    feeder->layout = info.layout;
    feeder->greeting = greeting_format(&info);
    feeder->queue_capacity = QUEUE_SIZE + strlen(feeder->greeting);
    feeder->queue = allocate(feeder->queue_capacity, 1);
    block_init(&feeder->block, &info.layout, scans_per_frame(&info.layout, block_s));
    feeder->listener = socket_listen(&feeder->address, error);
    return feeder->listener >= 0;
}

void feeder_close(struct feeder *feeder)
{
    socket_stop_listening(feeder->listener, &feeder->address);
    loop_close(&feeder->daemon);
    replay_close(feeder->player.replay);
    block_destroy(&feeder->block);
    free(feeder->greeting);
    free(feeder->queue);
}

void feeder_hang_up(struct feeder *feeder)
{
    loop_close(&feeder->daemon);
    feeder->daemon_started = false;
    feeder->queued = feeder->sent = 0;
}

int64_t feeder_next_tick_ns(struct feeder *feeder)
{
    if (!feeder->is_running || feeder->player.replay)
        return clock_mono_ns();
    return player_due_ns(&feeder->player, board_next_tick_scan(feeder->player.board) + 1);
}

static bool has_room(const struct feeder *feeder)
{
    return feeder->queue_capacity - feeder->queued >= MAX_FRAME_SIZE + 2 * FRAME_HEADER_SIZE;
}

/* Flat out, scans are made only as fast as a daemon takes them. */
static bool may_go_on(const struct feeder *feeder)
{
    return feeder->is_running && !feeder->has_ended &&
           (feeder->options->speed > 0 || (feeder->daemon_started && has_room(feeder)));
}

static int64_t block_due_ns(struct feeder *feeder)
{
    return player_due_ns(&feeder->player, feeder->block.first_scan + feeder->block.scans);
}

static void queue_frame(struct feeder *feeder, const struct block *block)
{
    if (!feeder->daemon_started || feeder->is_silent || !has_room(feeder))
        return;
    frame_encode(block, &feeder->layout, feeder->queue + feeder->queued);
    feeder->queued += FRAME_HEADER_SIZE + block->scans * layout_scan_size(&feeder->layout);
    feeder->queued_ns = clock_mono_ns();
}

static bool send_due_blocks(struct feeder *feeder, struct error *error)
{
    struct player *player = &feeder->player;

    for (int frames = 0; frames < FRAMES_PER_TURN && may_go_on(feeder); frames++) {
        const enum source_result result =
            player->block_is_made ? SOURCE_BLOCK : player_read(player, &feeder->block, error);

        if (result == SOURCE_LOST)
            return false;
        player->block_is_made = result != SOURCE_WAITING;

        struct block frame = feeder->block;

        frame.first_scan -= feeder->daemon_first_scan;
        frame.mono_ns = block_due_ns(feeder);
        if (!player->block_is_made || frame.mono_ns > clock_mono_ns())
            break;
        feeder->has_ended = frame.scans == 0;
        if (!feeder->has_ended) {
            queue_frame(feeder, &frame);
        } else if (feeder->daemon_started) {
            frame_encode_end(feeder->queue + feeder->queued);
            feeder->queued += FRAME_HEADER_SIZE;
        }
        player->block_is_made = false;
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
        feeder_hang_up(feeder);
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
        feeder_hang_up(feeder);
    if (count <= 0 || feeder->daemon_started || !memchr(words, '\n', (size_t)count))
        return;
    feeder->daemon_started = feeder->is_running = true;
    if (!feeder->player.replay)
        feeder->daemon_first_scan = feeder->player.block_is_made ? feeder->block.first_scan
                                                                 : feeder->player.board->next_scan;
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
        loop_wake_by(loop, feeder->player.block_is_made ? block_due_ns(feeder) : 0);
}

bool feeder_serve(struct feeder *feeder, const struct loop *loop, struct error *error)
{
    if (loop_events(loop, feeder->daemon) & ~POLLOUT)
        listen_to_daemon(feeder);

    /* Each daemon gets a replay from its start, since the run's notes count from there. */
    if (feeder->player.replay && feeder->is_running && !feeder->daemon_started &&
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
