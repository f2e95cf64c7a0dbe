/* How the daemon's threads hand work to each other. */
#pragma once
#include "base/thread.h"
#include <jansson.h>
#include <semaphore.h>
#include <stdatomic.h>

struct request;

struct job {
    void (*run)(void *owner, const struct job *job); /* May be NULL. */
    struct request *request;                         /* For `run` to answer, or NULL. */
    json_t *data;                                    /* Released after `run`. */
    void *pointer;
    int64_t number;
    uint64_t block, scan; /* Where the live thread stood when it posted the job. */

    struct job *next;
    sem_t *done;
};

struct mailbox {
    pthread_mutex_t mutex;
    struct job *first, *last;
    atomic_size_t count;
    struct wakeup wakeup;
};

void mailbox_init(struct mailbox *mailbox, bool is_polled); /* Whether its wakeup needs an fd. */
void mailbox_destroy(struct mailbox *mailbox);

void mailbox_post(struct mailbox *mailbox, struct job job);

/* Waits until the job, and so every earlier one, has run. */
void mailbox_call(struct mailbox *mailbox, struct job job);

/* The owner's side. Every job that is taken must be performed. */
bool mailbox_take(struct mailbox *mailbox, struct job *job);
void job_perform(struct job *job, void *owner);
void mailbox_drain(struct mailbox *mailbox, void *owner);
