#include "daemon/mailbox.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

struct queued_message {
    struct queued_message *next;
    json_t *body;
    sem_t *handled; /* NULL unless the sender waits. */
    _Alignas(max_align_t) char message[];
};

void mailbox_init(struct mailbox *mailbox, bool is_polled)
{
    *mailbox = (struct mailbox){0};
    mutex_init(&mailbox->mutex);
    (is_polled ? wakeup_init : wakeup_init_quick)(&mailbox->wakeup);
}

void mailbox_destroy(struct mailbox *mailbox)
{
    for (void *message; (message = mailbox_receive(mailbox));)
        mailbox_release(message);
    wakeup_destroy(&mailbox->wakeup);
    pthread_mutex_destroy(&mailbox->mutex);
}

static void append(struct mailbox *mailbox, const void *message, size_t size, json_t *body,
                   sem_t *handled)
{
    struct queued_message *entry = allocate(1, sizeof *entry + size);

    entry->body = body;
    entry->handled = handled;
    memcpy(entry->message, message, size);
    pthread_mutex_lock(&mailbox->mutex);
    *(mailbox->first ? &mailbox->last->next : &mailbox->first) = entry;
    mailbox->last = entry;
    mailbox->count++;
    pthread_mutex_unlock(&mailbox->mutex);
    wakeup_signal(&mailbox->wakeup);
}

void mailbox_post(struct mailbox *mailbox, const void *message, size_t size, json_t *body)
{
    append(mailbox, message, size, body, NULL);
}

void mailbox_call(struct mailbox *mailbox, const void *message, size_t size)
{
    sem_t handled;

    sem_init(&handled, 0, 0);
    append(mailbox, message, size, NULL, &handled);
    while (sem_wait(&handled) != 0)
        continue;
    sem_destroy(&handled);
}

void *mailbox_receive(struct mailbox *mailbox)
{
    if (!mailbox->count)
        return NULL;

    pthread_mutex_lock(&mailbox->mutex);
    struct queued_message *first = mailbox->first;
    mailbox->first = first->next;
    mailbox->count--;
    pthread_mutex_unlock(&mailbox->mutex);
    return first->message;
}

void mailbox_release(void *message)
{
    struct queued_message *entry =
        (void *)((char *)message - offsetof(struct queued_message, message));

    json_decref(entry->body);
    if (entry->handled)
        sem_post(entry->handled);
    free(entry);
}
