/* Reads a plan's table. */
#include "model/plan/rows.h"
#include "base/memory.h"
#include "base/text.h"
#include <math.h>
#include <string.h>
#include <strings.h>

#define MAX_TIME_S 86400.0

/* The goals' columns come first, under the goals' own numbers. */
enum plan_column {
    COLUMN_N = GOAL_NONE,
    COLUMN_RECORD = GOAL_COUNT,
    COLUMN_SETTLE,
    COLUMN_U95_KT,
    COLUMN_U95_KQ,
    COLUMN_NAME,
    COLUMN_ZERO,
    COLUMN_COMMENT,
    COLUMN_NUMBERING,
    COLUMN_COUNT,
};

static const struct {
    const char *names, *unit; /* Text has no unit. */
} columns[COLUMN_COUNT] = {
    [COLUMN_N] = {"n", "1/s"},
    [GOAL_V] = {"V", "m/s"},
    [GOAL_J] = {"J", ""},
    [GOAL_KT] = {"KT", ""},
    [GOAL_KQ] = {"KQ", ""},
    [GOAL_P] = {"p|P", "Pa"},
    [GOAL_SIGMA_N] = {"sigma_n", ""},
    [GOAL_SIGMA_V] = {"sigma_V", ""},
    [GOAL_SIGMA_LOCAL] = {"sigma_local", ""},
    [COLUMN_RECORD] = {"record|duration", "s"},
    [COLUMN_SETTLE] = {"settle", "s"},
    [COLUMN_U95_KT] = {"U95_KT", ""},
    [COLUMN_U95_KQ] = {"U95_KQ", ""},
    [COLUMN_NAME] = {"name", NULL},
    [COLUMN_ZERO] = {"zero", NULL},
    [COLUMN_COMMENT] = {"comment|comments|note|notes", NULL},
    [COLUMN_NUMBERING] = {"row|no|#", NULL},
};

struct reader {
    struct table *table;
    struct table_field fields[COLUMN_COUNT];
    const struct rig_section *defaults;
};

static bool is_used(const struct reader *reader, size_t column)
{
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        if (reader->fields[i].column == (int)column)
            return true;
    return false;
}

static bool holds_numbers(const struct table *table, size_t column)
{
    const struct table_field field = {.column = (int)column, .unit.scale = 1};
    struct error ignored;
    double value;

    for (size_t row = 0; row < table_rows(table); row++)
        if (table_number(table, row, &field, &value, &ignored) && !isnan(value))
            return true;
    return false;
}

/* A misspelt column would otherwise run the rig at conditions that nobody asked for. */
static bool check_unused(const struct reader *reader, struct error *error)
{
    for (size_t i = 0; i < table_column_count(reader->table); i++)
        if (!is_used(reader, i) && holds_numbers(reader->table, i))
            return fail(error,
                        "%s: a plan has no column '%s'; its columns are name, n, V, J, KT, KQ, p, "
                        "sigma_n, sigma_V, sigma_local, record, U95_KT, U95_KQ, settle, zero and "
                        "comment",
                        table_name(reader->table), table_column(reader->table, i)->name);
    return true;
}

static bool find_columns(struct reader *reader, struct error *error)
{
    if (!table_require(reader->table, "n", "1/s", &reader->fields[COLUMN_N], error))
        return false;
    for (size_t i = COLUMN_N + 1; i < COLUMN_COUNT; i++) {
        struct table_field *field = &reader->fields[i];

        if (columns[i].unit
                ? !table_find(reader->table, columns[i].names, columns[i].unit, field, error)
                : !table_find_text(reader->table, columns[i].names, field, error))
            return false;
    }
    return table_check_maps(reader->table, error) && check_unused(reader, error);
}

/* At most one of the goals from `first` to `last` may be given. */
static bool read_wish(const struct reader *reader, size_t row, enum goal first, enum goal last,
                      struct wish *wish, struct error *error)
{
    *wish = (struct wish){GOAL_NONE, NAN};
    for (enum goal goal = first; goal <= last; goal++) {
        double value;

        if (!table_number(reader->table, row, &reader->fields[goal], &value, error))
            return false;
        if (isnan(value))
            continue;
        if (wish->goal != GOAL_NONE)
            return table_fail(reader->table, row, error, "give %s or %s, not both",
                              goal_name(wish->goal), goal_name(goal));
        *wish = (struct wish){goal, value};
    }
    return true;
}

static bool read_amount(const struct reader *reader, size_t row, enum plan_column column,
                        double fallback, double *value, struct error *error)
{
    const char *names = columns[column].names;

    if (!table_number(reader->table, row, &reader->fields[column], value, error))
        return false;
    if (*value < 0 || *value > MAX_TIME_S)
        return table_fail(reader->table, row, error, "%.*s must be from 0 to %g, not %g",
                          (int)strcspn(names, "|"), names, MAX_TIME_S, *value);
    if (isnan(*value))
        *value = fallback;
    return true;
}

static bool read_zero(const struct reader *reader, size_t row, bool *zero, struct error *error)
{
    static const char *const words[] = {"no", "yes", "false", "true", "0", "1", "n", "y", "-", "x"};
    const char *text = table_text(reader->table, row, &reader->fields[COLUMN_ZERO]);

    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0) {
            *zero = i % 2 == 1;
            return true;
        }
    return !*text || table_fail(reader->table, row, error, "zero is yes or no, not '%.40s'", text);
}

static bool read_times(const struct reader *reader, size_t index, struct plan_row *row,
                       struct error *error)
{
    const double usual_settle_s = index == 0 ? 0 : rig_number(reader->defaults, "settle");

    if (!read_amount(reader, index, COLUMN_U95_KT, NAN, &row->U95_KT, error) ||
        !read_amount(reader, index, COLUMN_U95_KQ, NAN, &row->U95_KQ, error))
        return false;
    const char *usual = isnan(row->U95_KT) && isnan(row->U95_KQ) ? "record" : "max_record";

    return read_amount(reader, index, COLUMN_RECORD, rig_number(reader->defaults, usual),
                       &row->record_s, error) &&
           read_amount(reader, index, COLUMN_SETTLE, usual_settle_s, &row->settle_s, error);
}

static bool read_row(const struct reader *reader, struct plan *plan, size_t index,
                     struct error *error)
{
    struct plan_row *row = &plan->rows[index];
    const char *name = table_text(reader->table, index, &reader->fields[COLUMN_NAME]);

    row->line = table_line(reader->table, index);
    if (*name)
        text_copy(row->name, sizeof row->name, name);
    else
        snprintf(row->name, sizeof row->name, "row %zu", index + 1);

    if (!table_filled_number(reader->table, index, &reader->fields[COLUMN_N], &row->n, error) ||
        !read_wish(reader, index, GOAL_V, GOAL_KQ, &row->flow, error) ||
        !read_wish(reader, index, GOAL_P, GOAL_SIGMA_LOCAL, &row->pressure, error) ||
        !read_times(reader, index, row, error))
        return false;
    row->zero = index == plan->first_row || row->settle_s > 0 || !isnan(plan->settings.travel_m);
    return read_zero(reader, index, &row->zero, error);
}

bool plan_read_rows(struct plan *plan, struct table *table, const struct rig *rig,
                    struct error *error)
{
    struct reader reader = {.table = table, .defaults = rig_section(rig, "plan", NULL)};

    if (table_rows(table) > PLAN_MAX_ROWS)
        return fail(error, "%s: a plan has at most %d rows", plan->name, PLAN_MAX_ROWS);
    if (plan->first_row >= table_rows(table))
        return fail(error, "%s has only %zu rows", plan->name, table_rows(table));
    if (!find_columns(&reader, error))
        return false;

    plan->row_count = table_rows(table);
    plan->rows = allocate(plan->row_count, sizeof *plan->rows);
    for (size_t i = 0; i < plan->row_count; i++)
        if (!read_row(&reader, plan, i, error))
            return false;
    return true;
}
