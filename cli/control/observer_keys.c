#include "cli/control/observer_keys.h"
#include "base/json.h"
#include "base/keyboard.h"
#include "base/log.h"
#include "model/point_json.h"
#include "proto/steering.h"
#include <ctype.h>
#include <math.h>
#include <unistd.h>

enum { REFRESH_MS = 200 }; /* As fast as one can read, and many times within the lease. */

static const struct {
    char key;
    const char *type;
} types[] = {
    {'t', "tip_vortex"}, {'h', "hub_vortex"}, {'b', "back_sheet"}, {'f', "face"},
    {'u', "bubble"},     {'c', "cloud"},      {'r', "root"},
};

static void print_conditions(FILE *stream, const json_t *live)
{
    static const struct {
        enum point_field field;
        const char *unit;
        int decimals;
        double scale;
    } shown[] = {{FIELD_n, " rps", 2, 1}, {FIELD_V, " m/s", 3, 1}, {FIELD_p, " kPa", 2, 1e-3},
                 {FIELD_J, "", 3, 1},     {FIELD_KT, "", 4, 1},    {FIELD_sigma_n, "", 3, 1}};
    struct point point;

    point_from_json(&point, live);
    for (size_t i = 0; i < COUNT_OF(shown); i++)
        if (!isnan(point.values[shown[i].field]))
            fprintf(stream, "  %s %.*f%s", field_table[shown[i].field].key, shown[i].decimals,
                    point.values[shown[i].field] * shown[i].scale, shown[i].unit);
}

static void clear_line(void)
{
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
}

bool observer_print_mark(const struct observer *observer, const char *type, const char *event,
                         bool as_json, struct error *error)
{
    json_t *mark = observer_mark(observer, type, event, error);

    if (!mark)
        return false;
    clear_line();
    if (as_json) {
        json_dumpf(mark, stdout, JSON_COMPACT);
    } else {
        printf("%s:", json_get_text(mark, "text"));
        print_conditions(stdout, json_object_get(mark, "data"));
    }
    putchar('\n');
    fflush(stdout);
    return steering_discard(mark);
}

static bool act_on(struct observer *observer, int key, bool as_json, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (tolower(key) == types[i].key)
            return observer_print_mark(observer, types[i].type,
                                       isupper(key) ? "desinence" : "inception", as_json, error);
    if (isdigit(key))
        observer->blade = key - '0';
    return !observer->drive || (key != ' ' && key != '-') ||
           observer_switch_ramp(observer, key == '-', error);
}

static bool refresh(const struct observer *observer, struct error *error)
{
    json_t *status = observer_poll(observer, error);

    if (status && isatty(STDERR_FILENO)) {
        clear_line();
        if (observer->drive)
            fputs(!observer->is_ramping ? "paused"
                  : observer->heading   ? "out   "
                                        : "back  ",
                  stderr);
        print_conditions(stderr, json_object_get(status, "live"));
        if (observer->blade > 0)
            fprintf(stderr, "  blade %ld", observer->blade);
    }
    return steering_discard(status);
}

static void print_keys(const struct observer *observer)
{
    fputs("Inception: t tip vortex, h hub vortex, b back sheet, f face, u bubble, c cloud, r root\n"
          "Desinence: the same with Shift.  Blade: 1 to 9, or 0 for none.\n",
          stderr);
    if (observer->drive)
        fputs("Space starts and pauses the ramp, and - turns it round.\n", stderr);
    fputs("q ends and leaves the rig as it is; s or Esc stops the rig.\n", stderr);
}

/* A key that is refused brings a warning, and the test goes on. */
static bool read_keys(struct observer *observer, bool as_json, bool *must_stop, struct error *error)
{
    while (refresh(observer, error)) {
        const int key = steering_is_interrupted() ? 's' : keyboard_read(REFRESH_MS);

        *must_stop = key == 's' || key == 'S' || key == KEY_ESCAPE;
        if (*must_stop || key == 'q' || key == 'Q' || key == KEY_INPUT_ENDED)
            return true;
        if (key >= 0 && !act_on(observer, key, as_json, error)) {
            clear_line();
            log_warning("%s", error->message);
        }
    }
    return false;
}

bool observer_read_keys(struct observer *observer, bool as_json, struct error *error)
{
    struct keyboard keyboard;
    struct error later;
    bool must_stop = false;

    if (!observer_begin(observer, error))
        return false;
    keyboard_open(&keyboard);
    print_keys(observer);
    bool ok = read_keys(observer, as_json, &must_stop, error);

    keyboard_close(&keyboard);
    clear_line();
    ok = ok && observer_leave_rig(observer, must_stop, error);
    if (!observer->owns_run)
        return ok;
    json_t *run = client_call(observer->client, "run.stop", NULL, ok ? error : &later);

    if (run)
        fprintf(stderr, "The marks are in run %.0f.\n", json_get_number(run, "id"));
    return steering_discard(run) && ok;
}
