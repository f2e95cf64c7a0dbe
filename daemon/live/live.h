/* The live thread: judges each block, reduces it and publishes. It never touches the disk. */
#pragma once
#include "daemon/daemon.h"

struct live;

/* Binds the publishing socket. */
MUST_CHECK struct live *live_open(struct daemon *daemon, size_t block_bytes, struct error *error);
MUST_CHECK bool live_start(struct live *live, struct error *error);

/* Both take NULL. After the first, the thread calls rig control no more. */
void live_release_control(struct live *live);
void live_close(struct live *live);

bool live_wants_realtime(const struct epoch *epoch);

enum epoch_end_reason { EPOCH_STOPPED, EPOCH_EXPIRED, EPOCH_ENDED, EPOCH_LOST };

struct epoch_end {
    enum epoch_end_reason reason;
    uint64_t scans;       /* The epoch's length, which may end in a gap ... */
    enum gap_cause cause; /* ... of this cause. */
    struct error error;   /* For EPOCH_LOST. */
};

/* Jobs. */
void live_begin_epoch(void *live, const struct job *job);   /* pointer: the epoch */
void live_end_epoch(void *live, const struct job *job);     /* pointer: a struct epoch_end */
void live_publish_event(void *live, const struct job *job); /* data: the event */
