/* The plant's motion and loads. */
#include "sim/model/plant.h"
#include <math.h>

#define FINE_STEP_S 0.002  /* Short enough to integrate a light shaft against its own load. */
#define COARSE_STEP_S 0.02 /* Lags are exact at any step, so this only follows the tracks. */
#define WALL_ROUNDS 5      /* The wall effect depends on the thrust that it changes, but weakly. */
#define CREEP_SPEED 0.01   /* 1/s or m/s: friction stops anything slower that is meant to stop. */

static double sign_of(double value)
{
    return (value > 0) - (value < 0);
}

/* The open-water speed that is equivalent to this one in a closed section (Glauert). */
static double speed_within_walls(const struct plant *plant, const struct plant_shaft *shaft,
                                 double advance_m_s, double thrust_n)
{
    const struct operating_point point = {advance_m_s, shaft->motion.speed, thrust_n, 0};

    return advance_m_s * tunnel_wall_correction(plant->tunnel.section_area, point,
                                                shaft->propeller.shape.diameter, plant->water.rho)
                             .speed_ratio;
}

/* Breakdown starts at sigma_n 2.3 or sigma_V 1.9, whichever comes first. With the losses below,
 * that follows the pressure sweeps of the Potsdam test case to within a few per cent. */
static double cavitation_extent(const struct plant *plant, double tip_m_s, double advance_m_s)
{
    const double onset_pa =
        0.5 * plant->water.rho * fmax(2.3 * tip_m_s * tip_m_s, 1.9 * advance_m_s * advance_m_s);
    const double margin_pa = fmax(plant->pressure.value - plant->water.pv, 0);

    return margin_pa < onset_pa ? 1 - margin_pa / onset_pa : 0;
}

static void update_shaft_loads(const struct plant *plant, struct plant_shaft *shaft)
{
    const struct model_propeller *propeller = &shaft->propeller;
    const double n = shaft->motion.speed, rho = plant->water.rho;
    const double advance_m_s = plant->carriage.speed * (1 - shaft->wake);
    struct load_pair loads = model_propeller_loads(propeller, rho, n, advance_m_s);

    for (int round = 0; plant->wall_effect && round < WALL_ROUNDS; round++)
        loads = model_propeller_loads(propeller, rho, n,
                                      speed_within_walls(plant, shaft, advance_m_s, loads.thrust));
    if (plant->thrust_breakdown) {
        shaft->cavitation = cavitation_extent(plant, n * propeller->shape.diameter, advance_m_s);
        loads.thrust *= 1 - 0.6 * shaft->cavitation * shaft->cavitation;
        loads.torque *= 1 - 0.35 * shaft->cavitation * shaft->cavitation;
    }
    loads.torque /= shaft->rotative_efficiency;

    shaft->blades = loads;
    shaft->measured.thrust = loads.thrust - shaft->hub_drag_n * advance_m_s * fabs(advance_m_s);
    shaft->measured.torque =
        loads.torque + shaft->friction_nm * sign_of(n) + shaft->viscous_friction_nm * n;
}

static void update_loads(struct plant *plant)
{
    const double speed = plant->carriage.speed;

    plant->surplus_force_n = -plant->resistance_n * speed * fabs(speed);
    for (struct plant_shaft *shaft = plant->shafts; shaft < plant->shafts + plant->shaft_count;
         shaft++) {
        update_shaft_loads(plant, shaft);
        plant->surplus_force_n += shaft->blades.thrust * (1 - shaft->thrust_deduction);
    }
}

static void follow(struct plant_axis *axis, double t_s, double step_s)
{
    const double target = axis->driven ? axis->demand : track_at(&axis->track, t_s);

    if (axis->lag_s == 0 || (target == 0 && fabs(axis->value) < CREEP_SPEED))
        axis->value = target;
    else
        axis->value -= (target - axis->value) * expm1(-step_s / axis->lag_s);
}

static void move(struct plant_motion *motion, double speed, double step_s)
{
    const double distance = 0.5 * (motion->speed + speed) * step_s;

    motion->position += distance;
    motion->travel += fabs(distance);
    motion->speed = speed;
}

static void turn(struct plant_shaft *shaft, double t_s, double step_s)
{
    struct plant_axis *axis = &shaft->axis;
    const double before = axis->value;

    follow(axis, t_s, step_s);
    if (axis->driven) {
        const double per_nm = step_s / (2 * M_PI * shaft->inertia_kg_m2);
        const double coasting = before - shaft->measured.torque * per_nm;
        const double reach = shaft->motor_torque_nm * per_nm;

        axis->value = fmin(fmax(axis->value, coasting - reach), coasting + reach);
    }
    if (shaft->jammed)
        axis->value = 0;

    const double swing =
        shaft->wander > 0 ? shaft->wander * sin(2 * M_PI * t_s / shaft->wander_period_s) : 0;

    move(&shaft->motion, axis->value * (1 + swing), step_s);
}

static void step(struct plant *plant, double t_s)
{
    const double step_s = t_s - plant->t_s;

    if (isnan(plant->hull_mass_kg))
        follow(&plant->speed, t_s, step_s);
    else
        plant->speed.value += plant->surplus_force_n / plant->hull_mass_kg * step_s;
    move(&plant->carriage, plant->speed.value, step_s);
    follow(&plant->pressure, t_s, step_s);
    for (size_t i = 0; i < plant->shaft_count; i++)
        turn(&plant->shafts[i], t_s, step_s);
    plant->t_s = t_s;
    update_loads(plant);
}

void plant_advance(struct plant *plant, double t_s)
{
    const double longest_s = plant->needs_fine_steps ? FINE_STEP_S : COARSE_STEP_S;

    while (t_s - plant->t_s > 1.5 * longest_s)
        step(plant, plant->t_s + longest_s);
    step(plant, t_s);
}

void plant_settle(struct plant *plant, double t_s)
{
    plant->t_s = t_s;
    plant->carriage.speed = plant->speed.value = track_at(&plant->speed.track, t_s);
    plant->pressure.value = track_at(&plant->pressure.track, t_s);
    for (struct plant_shaft *shaft = plant->shafts; shaft < plant->shafts + plant->shaft_count;
         shaft++)
        shaft->motion.speed = shaft->axis.value = track_at(&shaft->axis.track, t_s);
    update_loads(plant);
}
