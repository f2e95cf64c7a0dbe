#include "analysis/fourquadrant/parts.h"
#include "base/json.h"
#include "base/memory.h"
#include <math.h>

/* Ahead is modes 1 and 2, in which V is positive; astern is modes 3 and 4. */
struct side {
    const char *name;
    int driving_mode;
    double sign;
};

static const struct side sides[] = {{"ahead", 1, 1}, {"astern", 3, -1}};

struct findings {
    const struct quadrant_test *test;
    json_t *bollard, *locked, *free_running, *stall; /* The rows of four tables. */
    bool has_estimate;                               /* Among those of the locked shaft. */
};

/* Adds the mean of the side's locked points, or else of its bollard pulls, if it has any. */
static void add_mean(json_t *rows, const struct quadrant_test *test, const struct side *side,
                     bool locked)
{
    double thrust = 0, torque = 0;
    int count = 0;

    for (size_t i = 0; i < test->set->count; i++) {
        const struct quadrant_point *point = &test->points[i];

        if (locked ? !point->is_locked || point->V * side->sign < 0
                   : !point->is_bollard || point->n * side->sign < 0)
            continue;
        count++;
        thrust += locked ? point->c.KT_prime : point->c.KT;
        torque += locked ? point->c.KQ_prime : point->c.KQ;
    }
    if (count == 0)
        return;
    json_t *mean = json_pack("{s:s,s:i}", "going", side->name, "points", count);

    json_put_number(mean, locked ? "KT_prime" : "KT", thrust / count);
    json_put_number(mean, locked ? "KQ_prime" : "KQ", torque / count);
    if (locked)
        json_put_text(mean, "basis", "measured");
    json_array_append_new(rows, mean);
}

/* Those with a turning shaft, in a new array. */
static struct mode_point *points_of_mode(const struct quadrant_test *test, int mode, size_t *count)
{
    struct mode_point *points = allocate(test->set->count, sizeof *points);

    *count = 0;
    for (size_t i = 0; i < test->set->count; i++) {
        const struct quadrant_point *point = &test->points[i];
        /* A bollard pull is where both modes of its shaft's direction begin. */
        const bool is_in_mode = point->is_bollard ? (point->n > 0) == (mode == 1 || mode == MODES)
                                                  : point->c.mode == mode;

        if (is_in_mode && !isnan(point->c.J))
            points[(*count)++] =
                (struct mode_point){fabs(point->c.J), point->c.KT, point->c.KQ, point->V};
    }
    *count = mode_points_arrange(points, *count);
    return points;
}

static void put_windmilling(json_t *row, const struct findings *findings, const struct side *side,
                            const struct mode_point *points, size_t count)
{
    const double D = findings->test->set->diameter_m, rho = findings->test->set->rho;
    const double tested = mode_windmilling(points, count, 0).at.V;
    const double V = isnan(findings->test->settings->speed)
                         ? tested
                         : side->sign * findings->test->settings->speed;
    const double friction = findings->test->settings->friction_nm / (rho * V * V * pow(D, 3));
    const struct mode_root root = mode_windmilling(points, count, friction);
    json_auto_t *windmilling = json_pack("{s:b}", "extrapolated", root.extrapolated);
    const double n = V / (root.at.J * D);

    json_put_number(windmilling, "J", root.at.J);
    json_put_number(windmilling, "KT", root.at.KT);
    json_put_number(windmilling, "V", V);
    json_put_number(windmilling, "n", n);
    json_put_number(windmilling, "T", root.at.KT * rho * n * n * pow(D, 4));
    json_object_set(row, "windmilling", isnan(n) ? json_null() : windmilling);
}

/* Returns the J of zero thrust, or NaN. */
static double study_driving(struct findings *findings, const struct side *side)
{
    size_t count;
    AUTO_FREE struct mode_point *points =
        points_of_mode(findings->test, side->driving_mode, &count);
    const struct mode_root zero = mode_zero_thrust(points, count);

    if (!isnan(zero.at.J)) {
        json_t *row = json_pack("{s:s,s:{s:f,s:b}}", "going", side->name, "zero_thrust", "J",
                                zero.at.J, "extrapolated", zero.extrapolated);

        put_windmilling(row, findings, side, points, count);
        json_array_append_new(findings->free_running, row);
    }
    return zero.at.J;
}

static void study_braking(struct findings *findings, const struct side *side, double zero_thrust_J)
{
    const int mode = side->driving_mode + 1;
    size_t count;
    AUTO_FREE struct mode_point *points = points_of_mode(findings->test, mode, &count);
    const int stall = mode_find_stall(points, count, findings->test->settings->stall_drop);

    if (stall >= 0)
        json_array_append_new(findings->stall,
                              json_pack("{s:i,s:f,s:f,s:f,s:f}", "mode", mode, "J_from",
                                        -points[stall].J, "J_to", -points[stall + 1].J, "KT_from",
                                        points[stall].KT, "KT_to", points[stall + 1].KT));
    if (count > 0 && fabs(points[count - 1].V) >= findings->test->set->points[0].rest_speed &&
        !isnan(zero_thrust_J)) {
        const struct locked_estimate locked = locked_from_stalled(points[count - 1], zero_thrust_J);

        json_array_append_new(findings->locked,
                              json_pack("{s:s,s:s,s:f,s:f,s:f,s:f}", "going", side->name, "basis",
                                        "estimate", "KT_prime", locked.KT_prime, "KQ_prime",
                                        locked.KQ_prime, "from_J", -points[count - 1].J, "V",
                                        locked.V));
        findings->has_estimate = true;
    }
}

void quadrant_notable(const struct quadrant_test *test, struct document *document)
{
    static const struct document_column bollard[] = {
        {"going", "Going", "", 0, 0}, {"KT", "K_{T}", "", 4, 0}, {"KQ", "10K_{Q}", "", 4, 10}, {0}};
    static const struct document_column locked[] = {
        {"going", "Going", "", 0, 0},     {"basis", "Basis", "", 0, 0},
        {"KT_prime", "K'_{T}", "", 4, 0}, {"KQ_prime", "10K'_{Q}", "", 4, 10},
        {"from_J", "From J", "", 3, 0},   {0}};
    static const struct document_column free_running[] = {
        {"going", "Going", "", 0, 0},
        {"zero_thrust.J", "J at zero thrust", "", 4, 0},
        {"zero_thrust.extrapolated", "Extrapolated", "", 0, 0},
        {"windmilling.J", "J windmilling", "", 4, 0},
        {"windmilling.extrapolated", "Extrapolated", "", 0, 0},
        {"windmilling.V", "At V", "m/s", 3, 0},
        {"windmilling.n", "n", "1/s", 3, 0},
        {"windmilling.T", "T", "N", 2, 0},
        {0}};
    static const struct document_column stall[] = {
        {"mode", "Mode", "", 0, 0},      {"J_from", "From J", "", 3, 0},
        {"J_to", "To J", "", 3, 0},      {"KT_from", "From K_{T}", "", 4, 0},
        {"KT_to", "To K_{T}", "", 4, 0}, {0}};
    struct findings findings = {test, json_array(), json_array(), json_array(), json_array()};

    for (const struct side *side = sides; side < sides + COUNT_OF(sides); side++) {
        add_mean(findings.bollard, test, side, false);
        add_mean(findings.locked, test, side, true);
        study_braking(&findings, side, study_driving(&findings, side));
    }
    json_put_number(document_result(document), "stall_drop", test->settings->stall_drop);
    json_put_number(document_result(document), "friction", test->settings->friction_nm);
    document_list(document, "bollard", "Bollard pull", bollard, findings.bollard);
    document_list(document, "free_running", "Zero thrust and windmilling", free_running,
                  findings.free_running);
    document_list(document, "stall", "The drop where the blades stall", stall, findings.stall);
    document_list(document, "locked", "Locked shaft", locked, findings.locked);
    if (findings.has_estimate)
        document_paragraph(document,
                           "An estimate is by Gebhardt's rule, from the braking point of the "
                           "largest |J|, which must be fully stalled. It can be too small by "
                           "half: prefer a measured point.");
}
