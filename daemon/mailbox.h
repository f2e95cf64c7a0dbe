/* A queue of messages for one thread. messages.h has their types. */
#pragma once
#include "base/thread.h"
#include <jansson.h>
#include <stdatomic.h>

struct mailbox {
    pthread_mutex_t mutex;
    struct queued_message *first, *last;
    atomic_size_t count;
    struct wakeup wakeup;
};

void mailbox_init(struct mailbox *mailbox, bool is_polled); /* Whether its wakeup needs an fd. */
void mailbox_destroy(struct mailbox *mailbox);

/* Copies the message. Takes `body`, which may be NULL, and releases it with the message. */
void mailbox_post(struct mailbox *mailbox, const void *message, size_t size, json_t *body);

/* Posts, and waits until the message, and so every earlier one, has been handled. */
void mailbox_call(struct mailbox *mailbox, const void *message, size_t size);

/* The receiver's side: the oldest message, or NULL. Give it back once it has been handled. */
void *mailbox_receive(struct mailbox *mailbox);
void mailbox_release(void *message);
