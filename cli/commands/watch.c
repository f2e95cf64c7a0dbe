#include "base/clock.h"
#include "base/json.h"
#include "cli/command.h"
#include "cli/live/view.h"
#include <math.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { SCREEN_FRAME_MS = 250, LOG_FRAME_MS = 1000 }; /* As fast as each can be read. */

static const struct option_spec options[] = {
    {"duration", "TIME", "end after this long"},
    {"until", "EVENT", "end at an event of this type, such as run_stop"},
    {0},
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = number;
}

static bool is_event(const struct message *message, const char *type)
{
    const char *seen = json_get_text(message->body, "type");

    return type && seen && strcmp(message->topic, "event/") == 0 && strcmp(seen, type) == 0;
}

static void print_json_line(const struct message *message)
{
    json_put_text(message->body, "topic", message->topic);
    json_dumpf(message->body, stdout, JSON_COMPACT);
    putchar('\n');
    fflush(stdout);
}

static void watch(const struct invocation *call, struct subscriber *subscriber,
                  struct watch_view *view, double duration_s)
{
    const int64_t start_ns = clock_mono_ns(),
                  frame_ns = (view->is_screen ? SCREEN_FRAME_MS : LOG_FRAME_MS) * NS_PER_MS;
    const char *until = option_text(&call->arguments, "until");
    bool is_over = false;

    for (int64_t next_ns = start_ns + frame_ns; !is_over && !interrupted && !ferror(stdout);) {
        struct message message;
        if (subscriber_receive(subscriber, 0.05, &message)) {
            is_over = is_event(&message, until);
            if (call->json)
                print_json_line(&message);
            else
                view_add_message(view, &message);
            json_decref(message.body);
        }

        const int64_t now_ns = clock_mono_ns();
        is_over = is_over || (double)(now_ns - start_ns) / 1e9 >= duration_s;
        if (!call->json && (now_ns >= next_ns || is_over)) {
            view_draw(view);
            next_ns = now_ns + frame_ns;
        }
    }
}

static bool run(const struct invocation *call, struct error *error)
{
    static const char *const topics[] = {"live/", "event/", "status/", NULL};
    double duration_s = INFINITY;

    if (!option_quantity(&call->arguments, "duration", "s", &duration_s, error))
        return false;
    struct client *client = invocation_connect(call, error);
    struct subscriber *subscriber = client ? subscriber_open(client, topics, error) : NULL;
    client_close(client);
    if (!subscriber)
        return false;

    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    struct watch_view view = {!call->json && isatty(STDOUT_FILENO), .events = json_array()};

    if (view.is_screen) /* The other screen, without a cursor or wrapped lines. */
        fputs("\033[?1049h\033[?25l\033[?7l", stdout);
    watch(call, subscriber, &view, duration_s);
    if (view.is_screen)
        fputs("\033[?7h\033[?25h\033[?1049l", stdout);
    json_decref(view.status);
    json_decref(view.events);
    subscriber_close(subscriber);
    return true;
}

const struct command watch_command = {
    .name = "watch",
    .group = GROUP_RIG,
    .summary = "show live values and events",
    .usage = "[--duration TIME] [--until EVENT]",
    .description =
        "Shows V, n, T, Q and the coefficients, averaged over a quarter of a second, with\n"
        "the steady window, its uncertainty and the last events. Into a pipe it prints a\n"
        "line a second. With --json it prints every message, one a line.",
    .example = "dyno watch\ndyno watch --until run_stop --json > run.jsonl",
    .options = options,
    .run = run,
};
