#include "sim/server/loop.h"
#include "base/clock.h"
#include <unistd.h>

void loop_watch(struct loop *loop, int fd, short events)
{
    if (fd >= 0 && loop->count < LOOP_MAX_WATCHES)
        loop->wanted[loop->count++] = (struct pollfd){.fd = fd, .events = events};
}

void loop_wake_by(struct loop *loop, int64_t mono_ns)
{
    if (mono_ns < loop->wake_ns)
        loop->wake_ns = mono_ns;
}

void loop_wait(struct loop *loop)
{
    const int64_t now_ns = clock_mono_ns();
    const int64_t wait_ns = loop->wake_ns > now_ns ? loop->wake_ns - now_ns : 0;

    ppoll(loop->wanted, loop->count, &(struct timespec){wait_ns / NS_PER_S, wait_ns % NS_PER_S},
          NULL);
}

short loop_events(const struct loop *loop, int fd)
{
    for (size_t i = 0; i < loop->count; i++)
        if (loop->wanted[i].fd == fd)
            return loop->wanted[i].revents;
    return 0;
}

void loop_close(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}
