/* The one thread of dyno-sim waits here, for any of its descriptors. */
#pragma once
#include <poll.h>
#include <stddef.h>
#include <stdint.h>

enum { LOOP_MAX_WATCHES = 512 };

/* One turn. Each part names its descriptors anew on every turn, and never blocks on one. */
struct loop {
    size_t count;
    struct pollfd wanted[LOOP_MAX_WATCHES];
    int64_t wake_ns;
};

void loop_watch(struct loop *loop, int fd, short events); /* Ignores -1. */
void loop_wake_by(struct loop *loop, int64_t mono_ns);
void loop_wait(struct loop *loop);

/* What the last wait found for a descriptor. */
short loop_events(const struct loop *loop, int fd);

/* Closes a descriptor, unless it is -1, and makes it -1. */
void loop_close(int *fd);
