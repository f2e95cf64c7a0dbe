#include "base/log.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/thread.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

enum {
    LIMITED_LINES = 5, /* Of one kind in a period: enough to see a fault, too few to fill a disk. */
    LIMITED_PERIOD_S = 10,
    QUEUED_LINES = 128, /* More than a start or a trip writes. */
    FLUSH_MS = 2000,    /* The longest that a stuck reader of the log may delay the exit. */
};

static const char *program = "propdyno";
static bool to_journal;

/* Lines that wait for the log's thread. The one that it is writing still counts. */
static struct {
    bool is_started;
    pthread_mutex_t mutex;
    struct wakeup wakeup;
    char *lines[QUEUED_LINES];
    size_t first, count, dropped;
} queue;

void log_set_program(const char *name)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];

    program = name;
    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return;
    /* JOURNAL_STREAM is inherited, so it counts only if it names our own standard error. */
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    to_journal = strcmp(stream, ours) == 0;
}

static char *make_line(int priority, const char *label, const char *text)
{
    AUTO_FREE char *safe = text_printable(text);

    return to_journal ? format_text("<%d>%s\n", priority, safe)
                      : format_text("%s: %s%s\n", program, label, safe);
}

/* Not through stdio, whose lock a write that is stuck would keep from exit. */
static void put_line(const char *line)
{
    for (ssize_t written; *line && (written = write(STDERR_FILENO, line, strlen(line))) > 0;)
        line += written;
}

static void queue_line(char *line)
{
    queue.lines[(queue.first + queue.count++) % QUEUED_LINES] = line;
}

static void *run_thread(void *unused)
{
    for (;;) {
        wakeup_wait(&queue.wakeup, -1);
        pthread_mutex_lock(&queue.mutex);
        while (queue.count) {
            char *line = queue.lines[queue.first];
            pthread_mutex_unlock(&queue.mutex);
            put_line(line);
            free(line);
            pthread_mutex_lock(&queue.mutex);
            queue.first = (queue.first + 1) % QUEUED_LINES;
            queue.count--;
            if (queue.dropped) {
                char text[80];
                snprintf(text, sizeof text,
                         "%zu lines were dropped while the log was not being read", queue.dropped);
                queue_line(make_line(LOG_WARNING, "warning: ", text));
                queue.dropped = 0;
            }
        }
        pthread_mutex_unlock(&queue.mutex);
    }
    return unused;
}

bool log_start_thread(struct error *error)
{
    pthread_t thread;

    mutex_init(&queue.mutex);
    wakeup_init_quick(&queue.wakeup);
    queue.is_started = thread_start(&thread, "log", run_thread, NULL, error);
    if (queue.is_started)
        pthread_detach(thread);
    return queue.is_started;
}

static bool lines_are_waiting(void)
{
    pthread_mutex_lock(&queue.mutex);
    const bool are_waiting = queue.count > 0;

    pthread_mutex_unlock(&queue.mutex);
    return are_waiting;
}

void log_flush(void)
{
    for (int waited_ms = 0; queue.is_started && waited_ms < FLUSH_MS && lines_are_waiting();
         waited_ms++)
        clock_sleep_until(clock_mono_ns() + NS_PER_MS);
}

static void write_line(int priority, const char *label, const char *format, va_list arguments)
{
    char text[2048];

    vsnprintf(text, sizeof text, format, arguments);
    char *line = make_line(priority, label, text);
    if (!queue.is_started) {
        fputs(line, stderr);
        free(line);
        return;
    }

    pthread_mutex_lock(&queue.mutex);
    if (queue.count < QUEUED_LINES) {
        queue_line(line);
    } else {
        queue.dropped++;
        free(line);
    }
    pthread_mutex_unlock(&queue.mutex);
    wakeup_signal(&queue.wakeup);
}

#define WRITE_LINE(priority, label, format)                                                        \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        write_line(priority, label, format, arguments);                                            \
        va_end(arguments);                                                                         \
    } while (0)

void log_info(const char *format, ...)
{
    WRITE_LINE(LOG_INFO, "", format);
}

void log_warning(const char *format, ...)
{
    WRITE_LINE(LOG_WARNING, "warning: ", format);
}

void log_error(const char *format, ...)
{
    WRITE_LINE(LOG_ERR, "error: ", format);
}

void log_abort(const char *format, ...)
{
    WRITE_LINE(LOG_CRIT, "error: ", format);
    log_flush();
    abort();
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
    const int64_t now_ns = clock_mono_ns();

    if (!limit->written || now_ns - limit->period_start_ns > LIMITED_PERIOD_S * NS_PER_S) {
        if (limit->held_back)
            log_warning("%u more lines like the next were held back", limit->held_back);
        *limit = (struct log_limit){.period_start_ns = now_ns};
    }
    if (limit->written == LIMITED_LINES) {
        limit->held_back++;
        return;
    }
    limit->written++;
    WRITE_LINE(LOG_WARNING, "warning: ", format);
}
