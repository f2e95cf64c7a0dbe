/* Finds the column that holds a quantity: by the user's map, else by name and unit. */
#include "base/text.h"
#include "table/internal.h"
#include "table/names.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* How surely a column is the one asked for. */
enum rank {
    RANK_NONE,
    RANK_BARE_LETTER,
    RANK_USUAL_NAME,
    RANK_SECOND_NAME,
    RANK_OTHER_CASE,
    RANK_EXACT,
};

struct column_search {
    struct table *table;
    struct quantity_names names;
    const char *si_units; /* "N", "N|V", or NULL for any. */
    bool is_text;
};

static const struct table_field no_field = {.column = -1, .unit.scale = 1};

static bool header_fails(const struct table *table, struct error *error)
{
    if (table->header_line)
        return fail_within(error, "%s:%zu", table->name, table->header_line);
    return fail_within(error, "%s", table->name);
}

static bool no_such_column(const struct table *table, const char *name, const char *advice,
                           struct error *error)
{
    char list[400] = "";
    size_t used = 0, i = 0;

    for (; i < table->width; i++) {
        const char *heading = table->columns[i].heading;

        if (used + strlen(heading) + 8 > sizeof list)
            break;
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "", heading);
    }

    AUTO_FREE char *printable = text_printable(list);

    if (table->header_line)
        error_set(error, false, "no column is named %s: there are %s%s%s", name, printable,
                  i < table->width ? ", ..." : "", advice);
    else
        error_set(error, false, "no column is named %s: the file's %zu columns have no names%s",
                  name, table->width, advice);
    return header_fails(table, error);
}

/* By its heading, then by its name, and at last by either in any spelling. */
static bool is_named(const struct table_column *column, const char *text, int attempt)
{
    if (attempt < 2)
        return strcmp(attempt == 0 ? column->heading : column->name, text) == 0;
    return name_compare(text, column->heading, strlen(column->heading)) ||
           name_compare(text, column->name, strlen(column->name));
}

bool table_pick(const struct table *table, const char *column, struct table_field *field,
                struct error *error)
{
    char *end;
    const long number = strtol(column, &end, 10);

    *field = no_field;
    field->as_written = true;
    if (isdigit((unsigned char)*column) && !*end && number >= 1 && number <= (long)table->width) {
        field->column = (int)number - 1;
        return true;
    }
    for (int attempt = 0; attempt < 3 && field->column < 0 && *column; attempt++) {
        for (size_t i = 0; i < table->width; i++) {
            if (!is_named(&table->columns[i], column, attempt))
                continue;
            if (field->column >= 0)
                return fail(error, "%s: columns %d and %zu are both named %s: give the number",
                            table->name, field->column + 1, i + 1, column);
            field->column = (int)i;
        }
    }
    if (field->column < 0 && *column && !*end)
        return fail(error, "%s has no column %s: it has %zu", table->name, column, table->width);
    return field->column >= 0 || no_such_column(table, column, "", error);
}

/* Fits the unit to the first of `si_units` that it measures. Without `given`, makes it that. */
static bool fit_unit(struct unit *unit, bool given, const char *si_units, struct error *error)
{
    char si_unit[UNIT_NAME_SIZE];

    for (const char *rest = si_units; text_list_next(&rest, si_unit, sizeof si_unit);) {
        if (!given)
            return unit_parse(si_unit, unit, error);
        if (unit_fit(unit, si_unit))
            return true;
    }
    return false;
}

enum unit_match { UNIT_FITS, UNIT_UNKNOWN, UNIT_OTHER };

static enum unit_match make_field(const struct column_search *search,
                                  const struct quantity_name *name, size_t column, const char *unit,
                                  struct table_field *field, struct error *error)
{
    const char *quantity = search->names.items[0].text, *si_units = search->si_units;
    const struct table_column *found = &search->table->columns[column];

    *field = no_field;
    field->column = (int)column;
    if (search->is_text)
        return UNIT_FITS;
    if (!*unit && name->unit)
        unit = name->unit;
    field->has_unit = *unit != '\0';
    if (field->has_unit && !unit_parse(unit, &field->unit, error)) {
        error_prefix(error, "column '%s'", found->name);
        return UNIT_UNKNOWN;
    }
    if (si_units && !fit_unit(&field->unit, field->has_unit, si_units, error)) {
        error_set(error, false, "column '%s' is in %s, but %s must be %s%.*s%s", found->name, unit,
                  quantity, *si_units ? "in " : "a pure number", (int)strcspn(si_units, "|"),
                  si_units, *si_units ? " or the like" : "");
        return UNIT_OTHER;
    }
    field->unit.scale *= name->scale;
    return UNIT_FITS;
}

static bool check_one_unit(const struct column_search *search, int column, struct error *error)
{
    const struct table_column *found = &search->table->columns[column];

    if (!found->units_disagree || search->is_text)
        return true;
    error_set(error, false,
              "the heading '%s' and its unit %s disagree: say which holds with --column %s=%d:UNIT",
              found->heading, found->unit, search->names.items[0].text, column + 1);
    return header_fails(search->table, error);
}

static bool is_time_or_thrust(const char *name)
{
    return strcmp(name, "t") == 0 || strcmp(name, "T") == 0;
}

/* The unit of a mapped column: its own, or one that ends its heading and fits, as in "fx_v". */
static char *mapped_unit(const struct column_search *search, const struct table_column *column)
{
    const char *joint = strrchr(column->heading, '_');
    AUTO_FREE char *text = joint && !*column->unit ? heading_suffix_unit(joint + 1) : NULL;
    struct error ignored;
    struct unit unit;
    const bool fits = text && search->si_units && unit_parse(text, &unit, &ignored) &&
                      fit_unit(&unit, true, search->si_units, &ignored);

    return copy_text(fits ? text : column->unit);
}

static bool follow_map(const struct column_search *search, const struct quantity_name *name,
                       const struct column_map *map, struct table_field *field, struct error *error)
{
    const struct table *table = search->table;
    const char *colon = NULL;
    bool found = table_pick(table, map->column, field, error);

    if (!found && (colon = strrchr(map->column, ':'))) {
        AUTO_FREE char *column = format_text("%.*s", (int)(colon - map->column), map->column);

        found = table_pick(table, text_trim(column), field, error);
    }
    if (!found || (!colon && !check_one_unit(search, field->column, error)))
        return false;

    const size_t column = (size_t)field->column;
    AUTO_FREE char *unit =
        colon ? copy_text(colon + 1) : mapped_unit(search, &table->columns[column]);

    return make_field(search, name, column, text_trim(unit), field, error) == UNIT_FITS ||
           fail_within(error, "%s: --column %s", table->name, map->text);
}

/* The last map for the quantity, and the name that it uses; else NULL. */
static const struct column_map *find_map(struct column_search *search,
                                         const struct quantity_name **name)
{
    const struct column_map *found = NULL;

    for (size_t m = 0; m < search->table->map_count; m++) {
        struct column_map *map = &search->table->maps[m];

        for (size_t i = 0; i < search->names.count; i++) {
            const struct quantity_name *candidate = &search->names.items[i];
            const enum name_fit fit =
                name_compare(candidate->text, map->quantity, strlen(map->quantity));

            if (!candidate->needs_unit &&
                (fit == NAME_SAME || (fit && !is_time_or_thrust(candidate->text)))) {
                map->used = true;
                found = map;
                *name = candidate;
                break;
            }
        }
    }
    return found;
}

static enum rank rank_match(const struct column_search *search, const struct quantity_name *name,
                            size_t column, enum name_fit fit, bool has_unit)
{
    const struct table *table = search->table;
    const bool bare_letter = strlen(name->text) == 1 && !has_unit;

    if (name->needs_unit && !has_unit)
        return RANK_NONE;
    if (!name->is_own)
        return RANK_USUAL_NAME;
    if (bare_letter && is_time_or_thrust(name->text)) {
        /* Beside a column "thrust", it may be time or temperature. */
        if ((fit == NAME_SAME) != names_have_case_swapped(table))
            return table->taken[column] ? RANK_BARE_LETTER : RANK_USUAL_NAME;
        if (!names_have_one_case(table) || (name->text[0] == 't' && column > 0))
            return RANK_NONE;
    }
    if (bare_letter && (fit != NAME_SAME || is_time_or_thrust(name->text)))
        return table->taken[column] ? RANK_NONE : RANK_BARE_LETTER;
    if (name != &search->names.items[0])
        return RANK_SECOND_NAME;
    return fit == NAME_SAME ? RANK_EXACT : RANK_OTHER_CASE;
}

/* "t [N]" is no time, and "T_C" or "T (s)" no thrust, but neither is a fault. */
static bool is_other_quantity(const struct quantity_name *name, const struct table_field *field)
{
    const struct dimension dimension = field->unit.dimension;

    if (strcmp(name->text, "T") != 0)
        return strcmp(name->text, "t") == 0 &&
               !dimension_equal(dimension, (struct dimension){.second = 1});
    return dimension_equal(dimension, (struct dimension){.second = 1}) ||
           dimension_equal(dimension, (struct dimension){.kelvin = 1});
}

struct best_column {
    enum rank rank, fault_rank;
    struct table_field field;
    int rival;
    struct error fault; /* Of a column with the right name and a wrong unit. */
};

static void weigh_column(const struct column_search *search, const struct quantity_name *name,
                         size_t column, struct best_column *best)
{
    AUTO_FREE char *unit = NULL;
    const enum name_fit fit = name_fits_column(name->text, &search->table->columns[column], &unit);
    const enum rank rank = fit ? rank_match(search, name, column, fit, *unit != '\0') : RANK_NONE;
    struct table_field field = no_field;
    struct error fault;
    const enum unit_match match =
        rank ? make_field(search, name, column, unit, &field, &fault) : UNIT_OTHER;

    if (!rank || (match != UNIT_UNKNOWN && field.has_unit && is_other_quantity(name, &field)))
        return;
    if (match != UNIT_FITS) {
        const bool surely_meant = fit == NAME_SAME || strlen(name->text) > 1;

        if (surely_meant && !name->needs_unit && !search->table->taken[column] &&
            rank > best->fault_rank) {
            best->fault_rank = rank;
            best->fault = fault;
        }
    } else if (rank > best->rank) {
        best->rank = rank;
        best->field = field;
        best->rival = -1;
    } else if (rank == best->rank && field.column != best->field.column &&
               strcmp(name->text, "X_Value") != 0) {
        best->rival = field.column;
    }
}

/* As catman's "Time DEVICE_1 (Sample rate 1)". */
static void find_time_by_first_word(const struct column_search *search, struct table_field *field)
{
    const struct quantity_name time = {.scale = 1};
    struct error ignored;

    for (size_t i = 0; i < search->table->width; i++) {
        const struct table_column *column = &search->table->columns[i];

        if (strncasecmp(column->name, "time ", 5) == 0 && *column->unit &&
            make_field(search, &time, i, column->unit, field, &ignored) == UNIT_FITS)
            return;
    }
    *field = no_field;
}

static bool find_by_name(const struct column_search *search, struct table_field *field,
                         struct error *error)
{
    const struct table *table = search->table;
    const char *quantity = search->names.items[0].text;
    struct best_column best = {.field = no_field, .rival = -1};

    for (size_t i = 0; i < search->names.count; i++)
        for (size_t column = 0; column < table->width; column++)
            if (!search->table->claimed[column])
                weigh_column(search, &search->names.items[i], column, &best);
    *field = best.field;
    if (best.fault_rank && best.rank <= RANK_BARE_LETTER) {
        *error = best.fault;
        return header_fails(search->table, error);
    }
    if (best.rival >= 0) {
        error_set(error, false,
                  "columns %d ('%s') and %d ('%s') could both be %s: choose with --column "
                  "%s=NUMBER",
                  field->column + 1, table->columns[field->column].heading, best.rival + 1,
                  table->columns[best.rival].heading, quantity, quantity);
        return header_fails(search->table, error);
    }
    if (!best.rank && strcmp(quantity, "t") == 0)
        find_time_by_first_word(search, field);
    return field->column < 0 || check_one_unit(search, field->column, error);
}

static bool find(struct column_search *search, const char *names, struct table_field *field,
                 struct error *error)
{
    const struct quantity_name *name = NULL;

    quantity_names_list(&search->names, names);

    const struct column_map *map = find_map(search, &name);

    if (!(map ? follow_map(search, name, map, field, error) : find_by_name(search, field, error)))
        return false;
    if (field->column >= 0)
        search->table->taken[field->column] = true;
    return true;
}

bool table_find(struct table *table, const char *names, const char *si_unit,
                struct table_field *field, struct error *error)
{
    return find(&(struct column_search){.table = table, .si_units = si_unit}, names, field, error);
}

bool table_find_text(struct table *table, const char *names, struct table_field *field,
                     struct error *error)
{
    return find(&(struct column_search){.table = table, .is_text = true}, names, field, error);
}

bool table_require(struct table *table, const char *names, const char *si_unit,
                   struct table_field *field, struct error *error)
{
    char name[QUANTITY_NAME_SIZE], advice[2 * QUANTITY_NAME_SIZE];

    if (!table_find(table, names, si_unit, field, error))
        return false;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(names, "|"), names);
    snprintf(advice, sizeof advice, "; say which it is with --column %s=COLUMN", name);
    return field->column >= 0 || no_such_column(table, name, advice, error);
}

/* -1 unless exactly one column has this name or heading. */
static int only_column(const struct table *table, const char *name,
                       int (*compare)(const char *, const char *))
{
    int count = 0, at = -1;

    for (size_t i = 0; i < table->width; i++) {
        if (compare(table->columns[i].name, name) == 0 ||
            compare(table->columns[i].heading, name) == 0) {
            count++;
            at = (int)i;
        }
    }
    return count == 1 ? at : -1;
}

bool table_claim(struct table *table, const char *name, bool any_case, struct table_field *field,
                 struct error *error)
{
    struct column_search search = {.table = table};
    const int exact = only_column(table, name, strcmp);
    const int at = exact < 0 && any_case ? only_column(table, name, strcasecmp) : exact;

    *field = no_field;
    if (at < 0 || (table->taken[at] && !table->claimed[at]))
        return true;

    /* What looks like a unit in "strain_m" is then a part of the name. */
    const struct table_column *column = &table->columns[at];
    const char *unit = strcasecmp(column->name, name) == 0 ? column->unit : "";

    quantity_names_list(&search.names, name);
    table->claimed[at] = table->taken[at] = true;
    if (make_field(&search, &search.names.items[0], at, unit, field, error) != UNIT_FITS)
        return header_fails(table, error);
    return check_one_unit(&search, field->column, error);
}

bool table_has_map(struct table *table, const char *names)
{
    struct column_search search = {.table = table};
    const struct quantity_name *name;

    quantity_names_list(&search.names, names);
    return find_map(&search, &name) != NULL;
}

const char *table_unused_map(const struct table *table)
{
    for (size_t i = 0; i < table->map_count; i++)
        if (!table->maps[i].used)
            return table->maps[i].quantity;
    return NULL;
}

bool table_check_maps(const struct table *table, struct error *error)
{
    const char *name = table_unused_map(table);

    return !name || fail_usage(error, "--column: no quantity named %s is read here", name);
}
