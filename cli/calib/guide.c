/* `dyno calib CHANNEL`: asks for one load after another, and ends with the certificate. */
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/calib/calib.h"
#include "analysis/calibration/calibration_file.h"
#include "cli/calib/logbook.h"
#include "analysis/calibration/weights.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { MOST_PLANNED = 100 };

struct guide {
    struct bench bench;
    struct weights weights;
    struct logbook book;
    char *plan_text;
    const char *plan[MOST_PLANNED]; /* The way up; the way down is its mirror. */
    size_t plan_count;
    bool has_warned;
};

static const struct logbook_row empty_row = {NAN, NAN, NAN, NAN, NAN, {NAN, NAN, NAN}};

static bool parse_load(struct guide *guide, const char *text, struct logbook_row *row,
                       struct error *error)
{
    const char *si_unit = guide->bench.scale.unit;
    struct unit given;
    double number;
    bool has_unit;

    *row = empty_row;
    if (!quantity_split(text, &number, &given, &has_unit, error))
        return false;
    row->load = 0;
    if (!has_unit)
        return number == 0 ||
               fail(error, "give the load with its unit, as in '%g %s'", number, si_unit);
    struct unit unit = given;

    if (!weights_apply(&guide->weights, &unit, si_unit, error))
        return false;
    row->load = unit.scale * number + unit.offset;
    if (unit.dimension.metre == 2 && given.dimension.metre < 2)
        row->lever_m = guide->weights.lever_m;
    if (!unit_is_mass(given))
        return true;
    row->mass_kg = given.scale * number;
    row->gravity = guide->weights.gravity;
    if (!guide->weights.gravity_is_local && !guide->has_warned)
        log_warning(STANDARD_GRAVITY_WARNING);
    guide->has_warned = true;
    return true;
}

static bool read_plan(struct guide *guide, const char *steps, struct error *error)
{
    struct logbook_row row;

    if (!steps)
        return true;
    guide->plan_text = copy_text(steps);
    for (char *rest = guide->plan_text; rest;) {
        const char *step = text_trim(strsep(&rest, ","));

        if (guide->plan_count == MOST_PLANNED)
            return fail_usage(error, "--steps takes at most %d loads", MOST_PLANNED);
        if (!parse_load(guide, step, &row, error)) {
            error->is_usage = true;
            return fail_within(error, "--steps");
        }
        guide->plan[guide->plan_count++] = step;
    }
    return true;
}

/* NULL once the plan is done, or without one. */
static const char *planned_load(const struct guide *guide)
{
    const size_t done = guide->book.steps, count = guide->plan_count;

    if (done + 1 >= 2 * count)
        return NULL;
    return guide->plan[done < count ? done : 2 * count - 2 - done];
}

static bool take_load(struct guide *guide, const char *text, struct error *error)
{
    struct logbook_row row;

    if (!parse_load(guide, text, &row, error) || !bench_read(&guide->bench, &row.reading, error) ||
        !logbook_add(&guide->book, &row, error))
        return false;
    fprintf(stderr, "  %.6g %s reads %.7g ± %.2g %s\n", row.load, guide->bench.scale.unit,
            row.reading.reading, row.reading.u, guide->bench.reading_unit);
    return true;
}

static bool take_shunt(struct guide *guide, struct error *error)
{
    struct logbook_row row = empty_row;

    if (!bench_measure_shunt(&guide->bench, &row.shunt_step, error) ||
        !logbook_add(&guide->book, &row, error))
        return false;
    fprintf(stderr, "  the shunt makes a step of %.7g %s\n", row.shunt_step,
            guide->bench.reading_unit);
    return true;
}

static bool obey(struct guide *guide, const char *answer, struct error *error)
{
    if (strcasecmp(answer, "undo") == 0)
        return logbook_undo(&guide->book, error);
    if (strcasecmp(answer, "shunt") == 0)
        return take_shunt(guide, error);
    if (*answer)
        return take_load(guide, answer, error);
    return !planned_load(guide) || take_load(guide, planned_load(guide), error);
}

static bool ask_next(const struct guide *guide, char answer[ANSWER_SIZE])
{
    const size_t step = guide->book.steps + 1;

    if (planned_load(guide))
        return bench_ask(answer, "Step %zu of %zu: apply %s, then press Enter: ", step,
                         2 * guide->plan_count - 1, planned_load(guide));
    return bench_ask(answer, "Step %zu: the load now applied, or done: ", step);
}

/* At a terminal the operator can put a fault right and try again. A script cannot. */
static bool converse(struct guide *guide, struct error *error)
{
    char answer[ANSWER_SIZE];

    fprintf(stderr,
            "Calibrating %s. Load it in steps, up and down again, and type each whole load with\n"
            "its unit. You can also type undo, shunt or done. Readings go to %s at once.\n",
            guide->bench.channel, guide->book.path);
    if (guide->book.steps > 0)
        fprintf(stderr, "It holds %zu steps already, which this sitting continues.\n",
                guide->book.steps);
    while (ask_next(guide, answer) && strcasecmp(answer, "done") != 0) {
        if (obey(guide, answer, error))
            continue;
        if (!isatty(STDIN_FILENO))
            return false;
        log_error("%s", error->message);
    }
    return true;
}

static char *with_ending(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    const bool is_csv = dot && strcasecmp(dot, ".csv") == 0;

    return format_text("%.*s%s", (int)(is_csv ? (size_t)(dot - path) : strlen(path)), path, ending);
}

static bool conclude(const struct invocation *call, const struct guide *guide, struct error *error)
{
    const char *table = guide->book.path, *asked = option_text(&call->arguments, "write");
    char *file = asked ? copy_text(asked) : with_ending(table, ".ini");
    char *certificate = with_ending(table, ".html");
    struct document *document = document_new();
    const struct calib_request request = {&table, 1, guide->bench.channel, file};
    const bool concluded = calib_certify(call, request, document, error) &&
                           document_save(document, certificate, error) &&
                           analysis_output(call, document, error);

    if (concluded)
        log_info("wrote %s, %s and %s", table, file, certificate);
    document_free(document);
    free(certificate);
    free(file);
    return concluded;
}

static bool guide_through(const struct invocation *call, struct guide *guide, const char *path,
                          struct error *error)
{
    if (!logbook_open(&guide->book, path, &guide->bench, guide->bench.scale.unit, error))
        return false;
    const bool conversed = converse(guide, error);

    if (conversed && guide->book.steps == 0)
        return fail(error, "no load was taken");
    if (conversed && conclude(call, guide, error))
        return true;
    if (guide->book.steps > 0)
        log_info("%s keeps the %zu steps taken; the same command goes on from there", path,
                 guide->book.steps);
    return false;
}

bool calib_guide(const struct invocation *call, const char *channel, struct error *error)
{
    const char *asked = option_text(&call->arguments, "table");
    struct guide guide = {0};
    struct calib_record record;
    long degree;

    /* What the end needs is judged now, and not after an hour of lifting weights. */
    if (!calib_record_read(&record, call, "", error) ||
        !option_integer(&call->arguments, "degree", 1, SCALE_MAX_DEGREE, &degree, error))
        return false;
    char *path = asked ? copy_text(asked) : format_text("%s-%s.csv", channel, record.date);
    const bool guided = bench_open(&guide.bench, call, channel, error) &&
                        weights_read(&guide.weights, call, guide.bench.rig, error) &&
                        read_plan(&guide, option_text(&call->arguments, "steps"), error) &&
                        guide_through(call, &guide, path, error);

    logbook_close(&guide.book);
    bench_close(&guide.bench);
    free(guide.plan_text);
    free(path);
    return guided;
}
