#include "daemon/mailbox.h"
#include "base/memory.h"
#include <stdlib.h>

void mailbox_init(struct mailbox *mailbox, bool is_polled)
{
    *mailbox = (struct mailbox){0};
    mutex_init(&mailbox->mutex);
    (is_polled ? wakeup_init : wakeup_init_quick)(&mailbox->wakeup);
}

void mailbox_destroy(struct mailbox *mailbox)
{
    for (struct job job; mailbox_take(mailbox, &job);)
        json_decref(job.data);
    wakeup_destroy(&mailbox->wakeup);
    pthread_mutex_destroy(&mailbox->mutex);
}

void mailbox_post(struct mailbox *mailbox, struct job job)
{
    struct job *copy = allocate(1, sizeof job);

    *copy = job;
    pthread_mutex_lock(&mailbox->mutex);
    *(mailbox->first ? &mailbox->last->next : &mailbox->first) = copy;
    mailbox->last = copy;
    mailbox->count++;
    pthread_mutex_unlock(&mailbox->mutex);
    wakeup_signal(&mailbox->wakeup);
}

void mailbox_call(struct mailbox *mailbox, struct job job)
{
    sem_t done;

    sem_init(&done, 0, 0);
    job.done = &done;
    mailbox_post(mailbox, job);
    while (sem_wait(&done) != 0)
        continue;
    sem_destroy(&done);
}

bool mailbox_take(struct mailbox *mailbox, struct job *job)
{
    if (!mailbox->count)
        return false;

    pthread_mutex_lock(&mailbox->mutex);
    struct job *first = mailbox->first;
    mailbox->first = first->next;
    mailbox->count--;
    pthread_mutex_unlock(&mailbox->mutex);

    *job = *first;
    job->next = NULL;
    free(first);
    return true;
}

void job_perform(struct job *job, void *owner)
{
    if (job->run)
        job->run(owner, job);
    json_decref(job->data);
    if (job->done)
        sem_post(job->done);
}

void mailbox_drain(struct mailbox *mailbox, void *owner)
{
    for (struct job job; mailbox_take(mailbox, &job);)
        job_perform(&job, owner);
}
