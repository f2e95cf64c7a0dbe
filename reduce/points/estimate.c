#include "reduce/points/estimate.h"
#include <math.h>
#include <string.h>

static void values_at(const struct estimate *estimate, const double *readings, double t_s,
                      double *values)
{
    const struct scaler *scaler = &estimate->setup->scaler;
    double zeros[MAX_COLUMNS];

    for (size_t i = 0; i < scaler->layout.column_count; i++)
        zeros[i] = zero_pair_at(estimate->zeros, i, t_s).reading;
    scaler_values(scaler, readings, zeros, values);
}

/* The signed change in each field that small errors in the measurements would make. */
static void estimate_changes(const struct estimate *estimate, struct input_errors errors,
                             double changes[FIELD_COUNT])
{
    const struct point *point = &estimate->point;
    const struct coefficient_errors c =
        coefficient_errors_from(point_loads(point), point->D, point->rho, errors);
    const double all[FIELD_COUNT] = {
        [FIELD_V] = errors.V, [FIELD_n] = errors.n, [FIELD_T] = errors.T, [FIELD_Q] = errors.Q,
        [FIELD_J] = c.J,      [FIELD_KT] = c.KT,    [FIELD_KQ] = c.KQ,    [FIELD_eta0] = c.eta0};

    memcpy(changes, all, sizeof all);
}

/* A quantity that is not measured must not spoil the others. */
static double deviation(double segment, double whole)
{
    return isnan(segment - whole) ? 0 : segment - whole;
}

/* Without tares, since a segment may lie just beyond the end of a table. */
static double untared(double load, double tare)
{
    return isnan(tare) ? load : load + tare;
}

/* Each segment's errors go through the coefficients together, which keeps their covariances. */
static void find_scatter(struct estimate *estimate)
{
    const struct condition *whole = &estimate->whole;
    double series[FIELD_COUNT][WINDOW_SEGMENTS], changes[FIELD_COUNT];

    for (size_t i = 0; i < estimate->window->segment_count; i++) {
        const struct condition *part = &estimate->segments[i];
        const struct input_errors errors = {
            .V = deviation(part->point.V, whole->point.V),
            .n = deviation(part->point.n, whole->point.n),
            .T = deviation(untared(part->point.T, part->tare.T),
                           untared(whole->point.T, whole->tare.T)),
            .Q = deviation(untared(part->point.Q, part->tare.Q),
                           untared(whole->point.Q, whole->tare.Q)),
        };

        estimate_changes(estimate, errors, changes);
        for (enum point_field field = 0; field < FIELD_COUNT; field++)
            series[field][i] = changes[field];
    }
    for (enum point_field field = 0; field < FIELD_COUNT; field++)
        if (field_table[field].traits & FIELD_HAS_U95)
            estimate->scatter[field] = scatter_of(series[field], estimate->window->segment_count);
}

/* Adds an independent part to a source. An error that is NaN has no figure, and is left out. */
static void add_part(struct budget_line *line, const struct estimate *estimate,
                     struct input_errors errors, double dof)
{
    double changes[FIELD_COUNT];

    if (isnan(errors.V + errors.n + errors.T + errors.Q + errors.diameter + errors.rho)) {
        line->left_out = true;
        return;
    }
    estimate_changes(estimate, errors, changes);
    for (enum point_field field = 0; field < FIELD_COUNT; field++)
        line->u[field] = hypot(line->u[field], changes[field]);
    line->dof = line->counted ? fmin(line->dof, dof) : dof;
    line->counted = true;
}

struct uncertainty {
    double u, dof;
};

/* From a channel's u_relative and u_absolute; NaN if it has neither. */
static struct uncertainty channel_uncertainty(const struct estimate *estimate, enum role role)
{
    const int column = estimate->dynamometer->columns[role];
    struct uncertainty_sum sum = {0};

    if (column < 0)
        return (struct uncertainty){NAN, INFINITY};

    const struct scale *scale = &estimate->setup->scaler.scales[column];

    if (isnan(scale->u_relative) && isnan(scale->u_absolute))
        return (struct uncertainty){NAN, INFINITY};
    if (!isnan(scale->u_relative))
        uncertainty_add(&sum, scale->u_relative * estimate->values[column], INFINITY);
    if (!isnan(scale->u_absolute))
        uncertainty_add(&sum, scale->u_absolute, scale->u_dof);
    return (struct uncertainty){sqrt(sum.variance), uncertainty_dof(&sum)};
}

static struct input_errors load_error(enum role role, double u)
{
    return role == ROLE_THRUST ? (struct input_errors){.T = u} : (struct input_errors){.Q = u};
}

static void add_load(struct estimate *estimate, enum role role)
{
    const struct dynamometer *dynamometer = estimate->dynamometer;
    const bool is_thrust = role == ROLE_THRUST;
    const int column = dynamometer->columns[role];

    if (column < 0)
        return;

    const struct uncertainty calibration = channel_uncertainty(estimate, role);
    const struct column_zero zero =
        zero_pair_at(estimate->zeros, (size_t)column, window_middle_s(estimate->window));
    const double slope = scale_slope(&estimate->setup->scaler.scales[column],
                                     estimate->window->readings[column], zero.reading);
    const struct tare tare = estimate->point.tare;
    const double u_tare = is_thrust ? dynamometer->tares.u_thrust : dynamometer->tares.u_torque;

    add_part(&estimate->point.budget[is_thrust ? BUDGET_THRUST : BUDGET_TORQUE], estimate,
             load_error(role, calibration.u), calibration.dof);
    add_part(&estimate->point.budget[BUDGET_ZEROS], estimate, load_error(role, slope * zero.u),
             zero.dof);
    if (!isnan(is_thrust ? tare.T : tare.Q))
        add_part(&estimate->point.budget[BUDGET_TARES], estimate, load_error(role, u_tare),
                 INFINITY);
}

static double root_sum_of_known(double a, double b)
{
    if (isnan(a) || isnan(b))
        return isnan(a) ? b : a;
    return hypot(a, b);
}

static double density_uncertainty(const struct estimate *estimate)
{
    const struct water_spec *water = &estimate->setup->water;
    const double t = estimate->point.temperature, salinity = water->salinity_g_kg;

    if (!isnan(water->given.rho))
        return water->u_density;

    const double per_kelvin = water_at(t + 0.5, salinity).rho - water_at(t - 0.5, salinity).rho;
    const double u_temperature =
        root_sum_of_known(water->u_temperature, channel_uncertainty(estimate, ROLE_TEMPERATURE).u);

    return root_sum_of_known(per_kelvin * u_temperature, water->u_density);
}

static void add_speed(struct budget_line *line, const struct estimate *estimate)
{
    const struct dynamometer *dynamometer = estimate->dynamometer;
    const double V = estimate->point.V;

    if (dynamometer_has(dynamometer, ROLE_SPEED)) {
        const struct uncertainty speed = channel_uncertainty(estimate, ROLE_SPEED);

        add_part(line, estimate, (struct input_errors){.V = speed.u}, speed.dof);
    } else if (dynamometer_has(dynamometer, ROLE_VENTURI)) {
        const struct uncertainty drop = channel_uncertainty(estimate, ROLE_VENTURI);
        const double of_drop = drop.u / role_value(dynamometer, ROLE_VENTURI, estimate->values);
        const double of_factor =
            estimate->setup->tunnel.u_venturi_factor / estimate->setup->tunnel.venturi_factor;

        add_part(line, estimate, (struct input_errors){.V = V * of_drop / 2}, drop.dof);
        add_part(line, estimate, (struct input_errors){.V = V * of_factor}, INFINITY);
    }
}

static void add_scatter(struct estimate *estimate)
{
    struct budget_line *line = &estimate->point.budget[BUDGET_SCATTER];

    line->dof = (double)estimate->window->segment_count - 1;
    line->counted = line->dof >= 1;
    line->left_out = !line->counted;
    for (enum point_field field = 0; field < FIELD_COUNT; field++)
        if (field_table[field].traits & FIELD_HAS_U95)
            line->u[field] = estimate->scatter[field].u_mean;
}

static double combine(const struct budget_line *lines, enum point_field field)
{
    struct uncertainty_sum sum = {0};
    bool any = false;

    for (enum budget_source source = 0; source < BUDGET_SOURCES; source++) {
        const struct budget_line *line = &lines[source];

        if (line->counted)
            uncertainty_add(&sum, line->u[field], line->dof);
        any |= line->counted;
    }
    return any ? uncertainty_u95(&sum) : NAN;
}

/* The point's uncertainty, source by source (docs/uncertainty.md). */
static void add_budget(struct estimate *estimate)
{
    const struct dynamometer *dynamometer = estimate->dynamometer;
    const struct uncertainty shaft = channel_uncertainty(estimate, ROLE_SHAFT);
    struct budget_line *lines = estimate->point.budget;

    add_load(estimate, ROLE_THRUST);
    add_load(estimate, ROLE_TORQUE);
    add_part(&lines[BUDGET_DIAMETER], estimate,
             (struct input_errors){.diameter = dynamometer->propeller.u_diameter}, INFINITY);
    add_part(&lines[BUDGET_TEMPERATURE], estimate,
             (struct input_errors){.rho = density_uncertainty(estimate)}, INFINITY);
    add_speed(&lines[BUDGET_SPEED], estimate);
    if (dynamometer_has(dynamometer, ROLE_SHAFT))
        add_part(&lines[BUDGET_SHAFT_RATE], estimate, (struct input_errors){.n = shaft.u},
                 shaft.dof);
    add_scatter(estimate);
    for (enum point_field field = 0; field < FIELD_COUNT; field++) {
        if ((field_table[field].traits & FIELD_HAS_U95) && !isnan(estimate->point.values[field]))
            estimate->point.U95[field] = combine(lines, field);
        for (enum budget_source source = 0; source < BUDGET_SOURCES; source++)
            if (isnan(estimate->point.U95[field]))
                lines[source].u[field] = NAN;
    }
}

static struct zero_used zero_used(const struct zero_entry *zero, double t_s)
{
    if (!zero)
        return (struct zero_used){0};
    return (struct zero_used){true, zero->stamp.automatic, zero->stamp.t_s,
                              fabs(zero->stamp.t_s - t_s)};
}

void estimate_make(struct estimate *estimate, const struct zero_series *zeros,
                   const struct window *window)
{
    const struct dynamometer *dynamometer = window->dynamometer;
    const double middle_s = window_middle_s(window);
    struct point *point = &estimate->point;
    double values[MAX_COLUMNS];

    estimate->setup = zeros->setup;
    estimate->dynamometer = dynamometer;
    estimate->window = window;
    estimate->zeros = zero_series_around(zeros, middle_s);
    values_at(estimate, window->readings, middle_s, estimate->values);
    estimate->whole = condition_of(dynamometer, estimate->values);
    point_measure(point, dynamometer, estimate->values, zeros->start_utc_ns);
    point->t_start_s = window->start_s;
    point->t_end_s = window->end_s;
    point->revs = window->revs;
    point->zero_before = zero_used(estimate->zeros.before, middle_s);
    point->zero_after = zero_used(estimate->zeros.after, middle_s);
    for (size_t i = 0; i < window->segment_count; i++) {
        const double *readings = window->readings + (i + 1) * window->column_count;

        values_at(estimate, readings, window->segment_t_s[i], values);
        estimate->segments[i] = condition_of(dynamometer, values);
    }
    find_scatter(estimate);
    add_budget(estimate);
}
