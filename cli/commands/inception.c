/* dyno inception: marks where cavitation begins and ends. */
#include "base/json.h"
#include "base/keyboard.h"
#include "base/log.h"
#include "cli/command.h"
#include "model/point_json.h"
#include "model/role.h"
#include "proto/observer.h"
#include "proto/steering.h"
#include <ctype.h>
#include <math.h>
#include <string.h>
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

/* Marks the run, and prints the conditions. */
static bool mark_and_print(const struct observer *observer, const char *type, const char *event,
                           bool as_json, struct error *error)
{
    json_auto_t *mark = observer_mark(observer, type, event, error);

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
    return true;
}

static bool act_on(struct observer *observer, int key, bool as_json, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (tolower(key) == types[i].key)
            return mark_and_print(observer, types[i].type, isupper(key) ? "desinence" : "inception",
                                  as_json, error);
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

/* Reads keys until `q` or the end of the input. Records a run unless one is recording. */
static bool observe(struct observer *observer, bool as_json, struct error *error)
{
    struct keyboard keyboard;
    struct error later;
    bool must_stop = false;

    if (!observer_begin(observer, error))
        return false;
    keyboard_open(&keyboard);
    fputs("Inception: t tip vortex, h hub vortex, b back sheet, f face, u bubble, c cloud, r root\n"
          "Desinence: the same with Shift.  Blade: 1 to 9, or 0 for none.\n",
          stderr);
    if (observer->drive)
        fputs("Space starts and pauses the ramp, and - turns it round.\n", stderr);
    fputs("q ends and leaves the rig as it is; s or Esc stops the rig.\n", stderr);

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

static bool read_options(const struct arguments *arguments, struct observer *observer,
                         struct error *error)
{
    const char *shaft = role_table[ROLE_SHAFT].name, *pressure = role_table[ROLE_PRESSURE].name;

    *observer = (struct observer){
        .drive = option_text(arguments, "ramp"),
        .to = option_text(arguments, "to"),
        .rate_text = option_text(arguments, "rate"),
        .procedure = option_text(arguments, "procedure"),
        .dynamometer = option_text(arguments, "dynamometer"),
        .note = option_text(arguments, "note"),
    };
    if (!observer->drive != !observer->to || (observer->rate_text && !observer->drive))
        return fail_usage(error, "a ramp needs both --ramp and --to");
    if (observer->drive && arguments->word_count > 0)
        return fail_usage(error, "a single mark takes no ramp");
    if (observer->drive)
        observer->procedure =
            role_of_channel(observer->drive) == ROLE_SHAFT ? shaft : observer->drive;
    if (observer->procedure && strcmp(observer->procedure, shaft) != 0 &&
        strcmp(observer->procedure, pressure) != 0)
        return fail_usage(error, "what is ramped is the pressure or the shaft");
    return option_integer(arguments, "blade", 1, 50, &observer->blade, error);
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    struct observer observer;

    if (!read_options(arguments, &observer, error))
        return false;

    AUTO_HANDLE(client_close) struct client *client = invocation_connect(call, error);
    const char *event = arguments->word_count == 2 ? arguments->words[1] : NULL;

    if (!(observer.client = client))
        return false;
    if (arguments->word_count == 0)
        return observe(&observer, call->json, error);
    return mark_and_print(&observer, arguments->words[0], event, call->json, error);
}

const struct command inception_command = {
    .name = "inception",
    .group = GROUP_CONTROL,
    .summary = "mark where cavitation begins and ends, with one key",
    .usage = "[--ramp pressure|shaft --to VALUE]\nTYPE [inception|desinence]",
    .description =
        "Records a run in which one key marks each observation with its conditions:\n"
        "t tip_vortex, h hub_vortex, b back_sheet, f face, u bubble, c cloud, r root;\n"
        "with Shift for desinence. Space starts and pauses the ramp, - turns it round,\n"
        "q ends, and s or Esc stops the rig. With a ramp, the rig trips if this command\n"
        "dies. With a TYPE, it makes one mark in the run that is recording.",
    .example = "dyno inception --ramp pressure --to 20kPa --rate 0.5kPa/s\n"
               "dyno inception tip_vortex desinence --blade 3",
    .options =
        (const struct option_spec[]){
            {"ramp", "DRIVE", .help = "ramp this drive, from where it is"},
            {"to", "VALUE", .help = "the far end of the ramp"},
            {"rate", "RATE", .help = "how fast to ramp (the whole way in a minute unless given)"},
            {"procedure", "pressure|shaft", .help = "what is ramped, if that is done by hand"},
            {"blade", "N", .help = "the blade that is watched"},
            {"note", "TEXT", .help = "words to keep with each mark"},
            {"dynamometer", "NAME", .help = "the propeller that is watched"},
            {0},
        },
    .max_words = 2,
    .run = run,
};
