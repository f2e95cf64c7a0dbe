/* The operator's console: a web server that is an ordinary client of the daemon.
 * It keeps nothing for a browser between requests, so a stalled one costs only its connection. */
#pragma once
#include "cli/command.h"
#include "console/access.h"

struct feed;

/* Shared by the threads that serve requests, and constant while they do. */
struct console {
    const struct invocation *call;
    struct access access;
    struct feed *feed;
};

struct http_exchange;

/* Each answers one kind of request. A failure's message goes to the page. */
typedef bool console_answer(const struct console *console, struct http_exchange *exchange,
                            struct error *error);

console_answer answer_live, answer_call, answer_runs, answer_run, answer_revise, answer_trace,
    answer_open_water, answer_reference, answer_report, answer_export;

/* False if the page has no such file. */
bool answer_page_file(struct http_exchange *exchange);

/* Warns if Debian's chart package is missing. */
void console_check_charts(void);

/* The one that the command line names, else the daemon's if that runs here. Free it. */
MUST_CHECK char *console_archive_path(const struct console *console, struct error *error);

/* The console's own command line, but with that archive. Destroy it whatever the result. */
MUST_CHECK bool console_archive_call(const struct console *console, struct invocation *call,
                                     struct error *error);
void console_archive_call_destroy(struct invocation *call);

/* Answers any request, once it has been judged. */
void console_route(void *console, struct http_exchange *exchange);

/* Judges a request by its head. False if it was refused, and so answered. */
bool console_admit(void *console, struct http_exchange *exchange);
