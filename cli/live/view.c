#include "cli/live/view.h"
#include "base/clock.h"
#include "base/json.h"
#include "cli/live/status_text.h"
#include "model/point_json.h"
#include <stdlib.h>
#include <string.h>

enum { EVENTS_SHOWN = 8, ROWS_A_HEADING = 20 };        /* Each fits a terminal of 24 lines. */
enum { LIVE_STALE_MS = 1000, STATUS_STALE_MS = 2500 }; /* Several messages are missing by then. */

static void add_event(struct watch_view *view, json_t *event)
{
    /* A rest gives one automatic zero after another. */
    if (json_is_true(json_object_get(event, "automatic")))
        return;
    if (!view->is_screen) {
        event_print(stdout, event);
        putchar('\n');
    }
    json_array_append(view->events, event);
    if (json_array_size(view->events) > EVENTS_SHOWN)
        json_array_remove(view->events, 0);
}

static void add_live(struct watch_view *view, const json_t *body)
{
    struct live_values live;
    size_t i = 0;

    live_values_from_json(&live, body);
    live.duration_s = 1; /* A message does not say, so all weigh the same. */
    while (i < view->dynamometer_count &&
           strcmp(view->shown[i].point.dynamometer, live.point.dynamometer) != 0)
        i++;
    if (i == MAX_DYNAMOMETERS)
        return;
    if (i == view->dynamometer_count)
        view->shown[view->dynamometer_count++] = live;
    live_sum_add(&view->sums[i], &live);
    view->live_ns = clock_mono_ns();
}

void view_add_message(struct watch_view *view, const struct message *message)
{
    if (strcmp(message->topic, "event/") == 0) {
        add_event(view, message->body);
    } else if (strcmp(message->topic, "status/") == 0) {
        json_decref(view->status);
        view->status = json_incref(message->body);
        view->status_ns = clock_mono_ns();
    } else {
        add_live(view, message->body);
    }
}

static void draw_line(struct watch_view *view, const struct live_values *live)
{
    if (view->rows_printed++ % ROWS_A_HEADING == 0) {
        printf("%8s  ", "t");
        live_print_heading(stdout, live);
        putchar('\n');
    }
    printf("%8.1f s", live->t);
    live_print_row(stdout, live);
    live_print_remarks(stdout, live);
    putchar('\n');
}

static void compose_screen(const struct watch_view *view, FILE *page, bool is_fresh)
{
    const json_t *item;
    size_t index;

    if (view->status && clock_mono_ns() - view->status_ns < STATUS_STALE_MS * NS_PER_MS)
        status_print(page, view->status);
    else
        fputs("\033[7m THE DAEMON IS SILENT \033[0m\n", page);
    if (!is_fresh)
        fputs("\n\033[7m NO LIVE VALUES \033[0m\n", page);
    for (size_t i = 0; is_fresh && i < view->dynamometer_count; i++) {
        fputc('\n', page);
        live_print_heading(page, &view->shown[i]);
        fputs("\n\033[1m", page);
        live_print_row(page, &view->shown[i]);
        fputs("\033[0m\n", page);
        live_print_remarks(page, &view->shown[i]);
        fputc('\n', page);
    }
    json_array_foreach (view->events, index, item) {
        fputc('\n', page);
        event_print(page, item);
    }
    fputs("\n\nCtrl-C leaves this view; it does not stop the rig.\n", page);
}

/* Overwrites each line instead of clearing the screen, which would flicker. */
static void draw_screen(const struct watch_view *view, bool is_fresh)
{
    char *text = NULL;
    size_t size;
    FILE *page = open_memstream(&text, &size);

    if (!page)
        return;
    compose_screen(view, page, is_fresh);
    fclose(page);
    fputs("\033[H", stdout);
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) && rest;)
        printf("%s\033[K\n", line);
    fputs("\033[J", stdout);
    free(text);
}

void view_draw(struct watch_view *view)
{
    const bool is_fresh =
        view->live_ns && clock_mono_ns() - view->live_ns < LIVE_STALE_MS * NS_PER_MS;

    for (size_t i = 0; i < view->dynamometer_count; i++) {
        if (view->sums[i].duration_s == 0)
            continue;
        view->shown[i] = live_sum_mean(&view->sums[i], NULL);
        view->sums[i] = (struct live_sum){0};
        if (!view->is_screen)
            draw_line(view, &view->shown[i]);
    }
    if (view->is_screen)
        draw_screen(view, is_fresh);
    else if (!is_fresh)
        puts("no live values");
    if (!is_fresh) /* A restarted daemon may have other dynamometers. */
        view->dynamometer_count = 0;
    fflush(stdout);
}
