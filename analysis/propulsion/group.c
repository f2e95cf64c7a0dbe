/* Joins the points of several screws into conditions, and conditions into speeds. */
#include "analysis/propulsion/test.h"
#include "base/json.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SAME_SPEED 0.005
#define SAME_DIAMETER 0.002

struct screw_names {
    char *names[MAX_SCREWS];
    size_t count;
};

static size_t screw_of(const struct screw_names *screws, const struct test_point *point)
{
    size_t screw = 0;

    while (screw < screws->count &&
           strcasecmp(screws->names[screw], point->point->dynamometer) != 0)
        screw++;
    return screw;
}

static bool name_screws(struct screw_names *screws, const struct point_set *set,
                        struct error *error)
{
    for (size_t i = 0; i < set->count; i++) {
        const struct test_point *point = &set->points[i];

        if (fabs(point->point->D / set->points[0].point->D - 1) > SAME_DIAMETER)
            return fail(error,
                        "the screws differ in diameter, so one open-water test cannot serve");
        if (screw_of(screws, point) < screws->count)
            continue;
        if (screws->count == MAX_SCREWS)
            return fail(error, "a hull may have at most %d screws", MAX_SCREWS);
        screws->names[screws->count++] = copy_text(point->point->dynamometer);
    }
    return true;
}

/* A table's rows have no windows: there, neighbours at one speed belong together. */
static bool are_simultaneous(const struct test_point *a, const struct test_point *b)
{
    const double a_start = a->point->t_start_s;
    const double b_start = b->point->t_start_s;
    const double a_end = a->point->t_end_s;
    const double b_end = b->point->t_end_s;
    const double shared = fmin(a_end, b_end) - fmax(a_start, b_start);

    return a->run == b->run && fabs(a->point->V / b->point->V - 1) <= SAME_SPEED &&
           (!a->run || shared > 0.5 * fmax(a_end - a_start, b_end - b_start));
}

/* Takes the points from `first` on that belong together, and returns how many. */
static size_t gather(struct condition *condition, const struct point_set *set, size_t first,
                     const struct screw_names *screws)
{
    size_t count = 0;

    *condition = (struct condition){0};
    for (; first + count < set->count; count++) {
        const struct test_point *point = &set->points[first + count];
        const size_t screw = screw_of(screws, point);

        if (condition->points[screw] || (count && !are_simultaneous(point, &set->points[first])))
            break;
        condition->points[screw] = point;
    }
    return count;
}

static double mean_given(const struct condition *condition, size_t screws, int column)
{
    double sum = 0, count = 0;

    for (size_t s = 0; s < screws; s++)
        if (!isnan(condition->points[s]->extra[column])) {
            sum += condition->points[s]->extra[column];
            count++;
        }
    return count > 0 ? sum / count : NAN;
}

static void fill_condition(struct condition *condition, const struct propulsion_test *test)
{
    const size_t measured = test->measured_screws;

    condition->run = (struct towed_run){.F = mean_given(condition, measured, COLUMN_F),
                                        .screw_count = test->screws};
    condition->R = mean_given(condition, measured, COLUMN_R);
    condition->FD = mean_given(condition, measured, COLUMN_FD);
    for (size_t s = 0; s < measured; s++)
        condition->run.V += condition->points[s]->point->V / (double)measured;
    for (size_t s = 0; s < test->screws; s++) {
        const struct test_point *point = condition->points[s < measured ? s : 0];

        condition->run.screws[s] =
            (struct screw_load){point->point->n, point->point->T, point->point->Q};
    }
}

/* Leaving points out moves only later ones, so earlier conditions keep their pointers. */
static void find_conditions(struct propulsion_test *test, const struct screw_names *screws)
{
    struct point_set *set = &test->set;

    test->conditions = allocate(set->count + 1, sizeof *test->conditions);
    for (size_t first = 0; first < set->count;) {
        struct condition *condition = &test->conditions[test->condition_count];
        size_t count = gather(condition, set, first, screws);
        const char *lack = count < screws->count ? "another screw has no point beside it" : NULL;

        if (!lack && test->has_tow_force && isnan(mean_given(condition, count, COLUMN_F)))
            lack = "it has no value of F";
        while (lack && count-- > 0)
            points_leave_out(set, first, "%s", lack);
        if (lack)
            continue;
        fill_condition(condition, test);
        test->condition_count++;
        first += count;
    }
}

static bool assign_speeds(struct propulsion_test *test, struct error *error)
{
    test->speeds = allocate(MAX_SPEEDS, sizeof *test->speeds);
    for (size_t i = 0; i < test->condition_count; i++) {
        struct condition *condition = &test->conditions[i];
        struct propulsion_speed *speed = test->speeds;

        while (speed < test->speeds + test->speed_count &&
               fabs(condition->run.V / speed->V - 1) > SAME_SPEED)
            speed++;
        condition->speed = speed - test->speeds;
        if (condition->speed == MAX_SPEEDS)
            return fail(error, "a test may have at most %d speeds", MAX_SPEEDS);
        test->speed_count += condition->speed == test->speed_count;
        speed->run_count++;
        speed->V += (condition->run.V - speed->V) / (double)speed->run_count;
    }
    return true;
}

static void add_to_mean(double *mean, size_t *count, double value)
{
    if (!isnan(value))
        *mean = ++*count == 1 ? value : *mean + (value - *mean) / (double)*count;
}

static void fill_speed(struct propulsion_test *test, size_t index)
{
    struct propulsion_speed *speed = &test->speeds[index];
    size_t runs = 0, with_R = 0, with_FD = 0, with_rho = 0, with_nu = 0;

    speed->R = speed->FD = speed->nu = NAN;
    speed->runs = allocate(speed->run_count, sizeof *speed->runs);
    for (size_t i = 0; i < test->condition_count; i++) {
        const struct condition *condition = &test->conditions[i];
        const double to_speed = pow(speed->V / condition->run.V, 2);

        if (condition->speed != index)
            continue;
        speed->runs[runs++] = towed_run_at_speed(&condition->run, speed->V);
        add_to_mean(&speed->R, &with_R, condition->R * to_speed);
        add_to_mean(&speed->FD, &with_FD, condition->FD * to_speed);
        add_to_mean(&speed->rho, &with_rho, condition->points[0]->point->rho);
        add_to_mean(&speed->nu, &with_nu, condition->points[0]->point->nu);
    }
}

static bool count_screws(struct propulsion_test *test, size_t measured, struct error *error)
{
    test->measured_screws = measured;
    if (measured > 1 && test->screws && test->screws != measured)
        return fail(error, "it has %zu dynamometers, not %zu", measured, test->screws);
    test->screws = test->screws ? test->screws : measured;
    return true;
}

bool propulsion_group(struct propulsion_test *test, struct error *error)
{
    struct screw_names screws = {0};
    const bool named =
        name_screws(&screws, &test->set, error) && count_screws(test, screws.count, error);

    test->has_tow_force = !isnan(points_mean(&test->set, FIELD_F));
    if (named)
        find_conditions(test, &screws);
    for (size_t s = 0; s < screws.count; s++)
        free(screws.names[s]);
    if (!named || !assign_speeds(test, error))
        return false;
    for (size_t i = 0; i < test->speed_count; i++)
        fill_speed(test, i);

    const char *reason = json_get_text(json_array_get(test->set.left_out, 0), "reason");

    return test->speed_count > 0 || fail(error, "no point is left for self-propulsion%s%s",
                                         reason ? ": " : "", reason ? reason : "");
}
