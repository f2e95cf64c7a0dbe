/* The console's answers to each kind of request. For console/ alone. */
#pragma once
#include "console/access.h"
#include "console/console.h"
#include "console/feed.h"
#include "console/http.h"
#include "console/worker.h"
#include <semaphore.h>

/* Shared by the threads that serve requests. */
struct console {
    const struct console_settings *settings;
    struct access access;
    struct feed *feed;
    struct worker worker;
    sem_t archive_slots; /* Counts how many more requests may work on the archive now. */
};

/* A failure's message goes to the page. */
typedef bool console_answer(const struct console *console, struct http_exchange *exchange,
                            struct error *error);

console_answer answer_live, answer_call, answer_runs, answer_tests, answer_run, answer_revise,
    answer_trace, answer_open_water, answer_reference, answer_report, answer_export;

/* False if the page has no such file. */
bool answer_page_file(struct http_exchange *exchange);

/* Warns if Debian's chart package is missing. */
void console_check_charts(void);
