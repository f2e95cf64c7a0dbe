#include "sim/model/propeller.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SECTION_SPEED_RATIO (0.7 * M_PI) /* A blade's speed at 0.7 R, over n D. */

/* CT* and CQ* of a locked propeller that moves ahead: about those of the B4-70. */
static const struct load_pair locked = {-0.77, -0.11};

const struct rig_section *model_section(const struct dynamometer *dynamometer, const char *key)
{
    const struct rig_section *own = rig_section(dynamometer->setup->rig, "sim", dynamometer->id);

    return rig_has(own, key) ? own : rig_section(dynamometer->setup->rig, "sim", NULL);
}

double model_number(const struct dynamometer *dynamometer, const char *key)
{
    return rig_number(model_section(dynamometer, key), key);
}

static int compare_points(const void *a, const void *b)
{
    const double first = ((const struct track_point *)a)->x;
    const double second = ((const struct track_point *)b)->x;

    return (first > second) - (first < second);
}

static bool read_curve(struct track *curve, struct table *table, const char *name,
                       struct error *error)
{
    struct table_field j, coefficient;

    if (!table_require(table, "J", "", &j, error) ||
        !table_require(table, name, "", &coefficient, error) ||
        !track_read(curve, table, &j, &coefficient, error))
        return false;
    if (curve->count < 2)
        return table_fail(table, 0, error, "a propeller needs %s at two values of J or more", name);

    qsort(curve->points, curve->count, sizeof *curve->points, compare_points);
    for (size_t i = 1; i < curve->count; i++)
        if (curve->points[i].x == curve->points[i - 1].x)
            return fail(error, "%s: J = %g has two rows", table_name(table), curve->points[i].x);
    return true;
}

static bool use_table(struct model_propeller *propeller, const struct rig_section *sim,
                      struct error *error)
{
    struct table *table =
        table_parse(rig_text(sim, "propeller"), rig_file(sim, "propeller"), NULL, error);
    const struct track *kt = &propeller->kt, *kq = &propeller->kq;
    const bool ok = table && read_curve(&propeller->kt, table, "KT", error) &&
                    read_curve(&propeller->kq, table, "KQ", error);

    table_free(table);
    if (!ok)
        return false;
    propeller->kind = MODEL_TABLE;
    propeller->min_j = fmax(kt->points[0].x, kq->points[0].x);
    propeller->max_j = fmin(kt->points[kt->count - 1].x, kq->points[kq->count - 1].x);
    return true;
}

static bool use_wageningen(struct model_propeller *propeller, const struct rig_section *sim,
                           struct error *error)
{
    const struct propeller *shape = &propeller->shape;
    const double pitch_ratio = isnan(shape->pitch_ratio) ? 1 : shape->pitch_ratio;
    const double area_ratio = isnan(shape->area_ratio) ? 0.7 : shape->area_ratio;

    if (shape->blades < 2 || shape->blades > 7 || pitch_ratio < 0.5 || pitch_ratio > 1.4 ||
        area_ratio < 0.3 || area_ratio > 1.05)
        return rig_fail(sim, "propeller", error,
                        "the B-series has 2 to 7 blades, a pitch_ratio of 0.5 to 1.4 and an "
                        "area_ratio of 0.3 to 1.05; [propeller] has %d, %g and %g",
                        shape->blades, pitch_ratio, area_ratio);
    propeller->polynomials = series_wageningen(pitch_ratio, area_ratio, shape->blades);
    return true;
}

bool model_propeller_init(struct model_propeller *propeller, const struct dynamometer *dynamometer,
                          struct error *error)
{
    const struct rig_section *sim = model_section(dynamometer, "propeller");
    const char *name = rig_text(sim, "propeller");

    *propeller = (struct model_propeller){.shape = dynamometer->propeller};
    if (isnan(propeller->shape.diameter))
        propeller->shape.diameter = 0.25;
    if (propeller->shape.blades == 0)
        propeller->shape.blades = 4;
    if (rig_file(sim, "propeller"))
        return use_table(propeller, sim, error);

    if (!strcasecmp(name, "vp1304")) {
        propeller->polynomials = series_vp1304;
    } else if (!strcasecmp(name, "wageningen")) {
        if (!use_wageningen(propeller, sim, error))
            return false;
    } else if (!strcasecmp(name, "b4-70")) {
        propeller->kind = MODEL_B4_70;
        propeller->polynomials.max_j = 1.05; /* Just past zero thrust. */
    } else if (!strcasecmp(name, "dummy")) {
        propeller->kind = MODEL_DUMMY;
    } else {
        return rig_fail(sim, "propeller", error,
                        "'%s' is none of vp1304, wageningen, b4-70 and dummy; for a file without "
                        "an extension write ./%s",
                        name, name);
    }
    propeller->max_j = propeller->polynomials.max_j;
    return true;
}

void model_propeller_destroy(struct model_propeller *propeller)
{
    track_destroy(&propeller->kt);
    track_destroy(&propeller->kq);
}

/* CT* and CQ* on the open-water curve. */
static struct load_pair on_curve(const struct model_propeller *propeller, double j)
{
    const double to_star = 8 / (M_PI * (j * j + SECTION_SPEED_RATIO * SECTION_SPEED_RATIO));

    if (propeller->kind == MODEL_TABLE)
        return (struct load_pair){to_star * track_at(&propeller->kt, j),
                                  to_star * track_at(&propeller->kq, j)};
    return (struct load_pair){to_star * series_value(propeller->polynomials.kt, j),
                              to_star * series_value(propeller->polynomials.kq, j)};
}

/* CT* and CQ* with the shaft locked or turning ahead. Off the curve they are linear in beta. */
static struct load_pair turning_ahead(const struct model_propeller *propeller, double section_m_s,
                                      double advance_m_s)
{
    const double j = advance_m_s * SECTION_SPEED_RATIO / section_m_s;

    if (j >= propeller->min_j && j <= propeller->max_j)
        return on_curve(propeller, j);

    const double side = j > propeller->max_j ? 1 : -1;
    const double edge_j = side > 0 ? propeller->max_j : propeller->min_j;
    const double edge_beta = atan2(edge_j, SECTION_SPEED_RATIO);
    const double way = (atan2(advance_m_s, section_m_s) - edge_beta) / (side * M_PI_2 - edge_beta);
    const struct load_pair edge = on_curve(propeller, edge_j);

    return (struct load_pair){edge.thrust + way * (side * locked.thrust - edge.thrust),
                              edge.torque + way * (side * locked.torque - edge.torque)};
}

struct load_pair model_propeller_loads(const struct model_propeller *propeller, double density,
                                       double n, double advance_m_s)
{
    const double diameter_m = propeller->shape.diameter;
    const double section_m_s = SECTION_SPEED_RATIO * n * diameter_m;
    const double inflow_squared = section_m_s * section_m_s + advance_m_s * advance_m_s;
    double force_n = density * inflow_squared * disc_area(diameter_m) / 2;
    struct load_pair star;

    if (propeller->kind == MODEL_DUMMY || inflow_squared == 0)
        return (struct load_pair){0};

    if (propeller->kind == MODEL_B4_70) {
        const double inflow_m_s = sqrt(inflow_squared);

        star = series_b4_70(section_m_s / inflow_m_s, advance_m_s / inflow_m_s);
    } else {
        const double mirror = n < 0 ? -1 : 1;

        star = turning_ahead(propeller, fabs(section_m_s), mirror * advance_m_s);
        force_n *= mirror;
    }
    return (struct load_pair){star.thrust * force_n, star.torque * force_n * diameter_m};
}
