/* Threads with small stacks, and the means to wake them. */
#pragma once
#include "base/error.h"
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>

/* The new thread has every signal blocked, and ordinary scheduling. */
MUST_CHECK bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *),
                             void *argument, struct error *error);

/* Puts the calling thread under SCHED_FIFO; priority 0 undoes it. False where not allowed. */
bool thread_set_realtime(int priority);

/* A mutex whose holder inherits the priority of those who wait for it. */
void mutex_init(pthread_mutex_t *mutex);

/* `AUTO_LOCK(&mutex);` holds the mutex from there to the end of its block. */
#define AUTO_LOCK(mutex)                                                                           \
    __attribute__((cleanup(unlock_variable), unused)) pthread_mutex_t *held_mutex = (mutex);       \
    pthread_mutex_lock(held_mutex)

static inline void unlock_variable(pthread_mutex_t **mutex)
{
    pthread_mutex_unlock(*mutex);
}

/* Wakes one waiting thread. Signalling never blocks, and a signal before the wait is not lost. */
struct wakeup {
    int fd; /* An eventfd, for poll; or -1. */
    sem_t *semaphore;
};

void wakeup_init(struct wakeup *wakeup);

/* One without a descriptor: signalling it costs a system call only if somebody is waiting. */
void wakeup_init_quick(struct wakeup *wakeup);
void wakeup_destroy(struct wakeup *wakeup);
void wakeup_signal(const struct wakeup *wakeup);
void wakeup_clear(const struct wakeup *wakeup);

/* True if it was signalled before the timeout; a negative timeout waits for good. */
bool wakeup_wait(const struct wakeup *wakeup, int64_t timeout_ns);
