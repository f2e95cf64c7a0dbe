/* A set of points: adding, leaving out, and naming them. */
#include "analysis/points/readers.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum point_field point_column_field(const struct point_column *column)
{
    char key[NAME_SIZE];

    snprintf(key, sizeof key, "%.*s", (int)strcspn(column->name, "|"), column->name);
    return field_named(key);
}

bool points_add(struct point_set *set, const struct test_point *item, struct error *error)
{
    struct point *point = allocate(1, sizeof *point);

    *point = *item->point;
    point->rejected = point->rejected ? copy_text(point->rejected) : NULL;
    set->points = grow_by_one(set->points, set->count, sizeof *item);
    set->points[set->count] = *item;
    set->points[set->count++].point = point;
    return set->count <= MAX_TEST_POINTS ||
           fail(error, "%s: an analysis takes at most %d points; `dyno import` reads a time series",
                set->source, MAX_TEST_POINTS);
}

void points_mark_simulated(struct point_set *set)
{
    if (!set->is_simulated)
        text_append(&set->name, " ", "(simulated)");
    set->is_simulated = true;
}

static void test_point_destroy(struct test_point *item)
{
    for (size_t i = 0; i < MAX_POINT_COLUMNS; i++)
        free(item->text[i]);
    free((char *)item->point->rejected);
    free(item->point);
}

json_t *point_result(const struct test_point *item)
{
    const struct point *point = item->point;
    json_t *result = json_object();

    if (item->run)
        json_put_integer(result, "run", item->run);
    json_put_integer(result, item->run ? "point" : "line", (json_int_t)item->number);
    if (point_shown_dynamometer(point))
        json_put_text(result, "dynamometer", point->dynamometer);
    json_put_number(result, "V", point->V);
    json_put_number(result, "n", point->n);
    json_put_number(result, "T", point->T);
    json_put_number(result, "Q", point->Q);
    return result;
}

char *point_name(const json_t *result)
{
    const double run = json_get_number(result, "run"), point = json_get_number(result, "point");

    if (isnan(run))
        return format_text("line %.0f", json_get_number(result, "line"));
    return format_text(isnan(point) ? "run %.0f" : "run %.0f point %.0f", run, point);
}

char *test_point_name(const struct test_point *item)
{
    json_auto_t *result = point_result(item);

    return point_name(result);
}

void points_leave_out(struct point_set *set, size_t index, const char *format, ...)
{
    struct test_point *item = &set->points[index];
    json_t *entry = point_result(item);
    char reason[1024];
    va_list list;

    va_start(list, format);
    vsnprintf(reason, sizeof reason, format, list);
    va_end(list);
    json_put_number(entry, "J", item->point->J);
    json_put_text(entry, "reason", reason);
    json_array_append_new(set->left_out, entry);
    test_point_destroy(item);
    memmove(item, item + 1, (--set->count - index) * sizeof *item);
}

double points_mean(const struct point_set *set, enum point_field field)
{
    double first = NAN, offsets = 0; /* So that equal values give exactly that value. */
    size_t count = 0;

    for (size_t i = 0; i < set->count; i++) {
        const double value = set->points[i].point->values[field];

        if (!isfinite(value))
            continue;
        first = count++ ? first : value;
        offsets += value - first;
    }
    return count ? first + offsets / (double)count : NAN;
}

bool points_have_u95(const struct point_set *set, enum point_field field)
{
    for (size_t i = 0; i < set->count; i++)
        if (!isnan(set->points[i].point->U95[field]))
            return true;
    return false;
}

void points_free(struct point_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        test_point_destroy(&set->points[i]);
    free(set->points);
    free(set->source);
    free(set->name);
    setup_free(set->given_setup);
    setup_free(set->run_setup);
    run_groups_destroy(&set->tests);
    run_list_destroy(&set->runs);
    json_decref(set->left_out);
    json_decref(set->warnings);
    *set = (struct point_set){0};
}
