/* Which request gets which answer, and who may ask. */
#include "base/clock.h"
#include "console/console.h"
#include "console/http.h"
#include <microhttpd.h>
#include <pthread.h>
#include <semaphore.h>
#include <string.h>

/* Work on the archive takes memory and time, so only a few requests do it at once. */
enum { MOST_AT_WORK = 4, LONGEST_WAIT_S = 20 };

static const struct route {
    const char *method, *path;
    console_answer *answer;
    bool is_work;
} routes[] = {
    {"GET", "/api/live", answer_live, false},
    {"POST", "/api/call", answer_call, false},
    {"GET", "/api/runs", answer_runs, true},
    {"GET", "/api/run", answer_run, true},
    {"GET", "/api/trace", answer_trace, true},
    {"POST", "/api/revise", answer_revise, true},
    {"GET", "/api/openwater", answer_open_water, true},
    {"GET", "/api/reference", answer_reference, true},
    {"GET", "/api/report", answer_report, true},
    {"GET", "/api/export", answer_export, true},
};

bool console_admit(void *context, struct http_exchange *exchange)
{
    const struct access *access = &((const struct console *)context)->access;
    const char *host = http_header(exchange, "Host");
    const bool reads =
        strcmp(exchange->method, "GET") == 0 || strcmp(exchange->method, "HEAD") == 0;
    const bool is_page = reads && strncmp(exchange->path, "/api/", 5) != 0;

    if (!access_allows_host(access, host))
        http_refuse(exchange, MHD_HTTP_FORBIDDEN,
                    "the console is not known by that name: see --host");
    else if (!is_page && !access_allows_origin(host, http_header(exchange, "Origin"),
                                               http_header(exchange, "Sec-Fetch-Site")))
        http_refuse(exchange, MHD_HTTP_FORBIDDEN, "only the console's own page may ask that");
    else if (!is_page && (!reads || access->is_remote) &&
             !access_has_token(access, http_header(exchange, "Authorization")))
        http_refuse(exchange, MHD_HTTP_UNAUTHORIZED, "that needs the console's token");
    else
        return true;
    return false;
}

static sem_t free_hands;

static void count_hands(void)
{
    sem_init(&free_hands, 0, MOST_AT_WORK);
}

static bool answer_in_turn(const struct route *route, const struct console *console,
                           struct http_exchange *exchange, struct error *error)
{
    static pthread_once_t counted = PTHREAD_ONCE_INIT;
    const struct timespec deadline = {.tv_sec = clock_mono_ns() / NS_PER_S + LONGEST_WAIT_S};

    pthread_once(&counted, count_hands);
    if (sem_clockwait(&free_hands, CLOCK_MONOTONIC, &deadline) != 0)
        return fail(error, "the console is busy with other requests: try again");

    const bool ok = route->answer(console, exchange, error);

    sem_post(&free_hands);
    return ok;
}

static void answer(const struct route *route, const struct console *console,
                   struct http_exchange *exchange)
{
    struct error error = {"the answer could not be made", false};

    if (route->is_work ? answer_in_turn(route, console, exchange, &error)
                       : route->answer(console, exchange, &error))
        return;

    /* The rig's or the archive's "no" is an ordinary answer to a well-formed request. */
    if (error.is_usage)
        http_refuse(exchange, MHD_HTTP_BAD_REQUEST, error.message);
    else
        http_reply_error(exchange, MHD_HTTP_OK, error.message);
}

void console_route(void *console, struct http_exchange *exchange)
{
    const char *method = strcmp(exchange->method, "HEAD") == 0 ? "GET" : exchange->method;

    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (strcmp(exchange->path, routes[i].path) != 0)
            continue;
        if (strcmp(method, routes[i].method) == 0)
            answer(&routes[i], console, exchange);
        else
            http_refuse(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, "that path takes another method");
        return;
    }
    if (strcmp(method, "GET") != 0 || !answer_page_file(exchange))
        http_refuse(exchange, MHD_HTTP_NOT_FOUND, "there is no such page");
}
