#include "sim/plc/motor.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include <math.h>
#include <string.h>

#define RUNAWAY_FACTOR 1.5 /* Of `max`: well past where the daemon must trip. */

/* With the makers' holding registers, and the reference that means 100 %. They are written here a
 * second time on purpose, so that a slip in the daemon's profile shows in a test. */
static const struct {
    const char *name;
    uint16_t control, setpoint, status, actual;
    double full_scale_counts;
} makers[] = {
    [INVERTER_PLC] = {"plc"},
    [INVERTER_CIA402] = {"cia402"},
    [INVERTER_ABB] = {"abb", 0, 1, 3, 4, 20000},
    [INVERTER_DANFOSS] = {"danfoss", 49999, 50009, 50199, 50209, 16384},
};

static bool find_registers(struct motor *motor, const struct rig_section *drive,
                           struct error *error)
{
    const enum inverter_profile profile = motor->inverter.profile;

    if (makers[profile].full_scale_counts > 0) {
        motor->control = (struct bank_address){BANK_HOLDING, makers[profile].control};
        motor->setpoint = (struct bank_address){BANK_HOLDING, makers[profile].setpoint};
        motor->status = (struct bank_address){BANK_HOLDING, makers[profile].status};
        motor->actual = (struct bank_address){BANK_HOLDING, makers[profile].actual};
    } else if (!rig_require(drive, "setpoint", error) ||
               (profile == INVERTER_CIA402 && !rig_require(drive, "control", error))) {
        return false;
    }
    return bank_address_of_key(&motor->setpoint, drive, "setpoint", error) &&
           bank_address_of_key(&motor->control, drive, "control", error) &&
           bank_address_of_key(&motor->status, drive, "status", error) &&
           bank_address_of_key(&motor->actual, drive, "actual", error) &&
           bank_address_of_key(&motor->enable, drive, "enable", error) &&
           bank_address_of_key(&motor->heartbeat, drive, "heartbeat", error) &&
           bank_address_of_key(&motor->reset, drive, "reset", error);
}

static bool find_scale(struct motor *motor, const struct rig_section *drive, const char *unit,
                       struct error *error)
{
    const double counts = makers[motor->inverter.profile].full_scale_counts;
    const bool by_full_scale = counts > 0 && rig_has(drive, "full_scale");
    const char *key = by_full_scale ? "full_scale" : "scale";

    if (!rig_require(drive, key, error) ||
        !rig_quantity(drive, key, unit, &motor->per_count, error))
        return false;
    if (by_full_scale)
        motor->per_count /= counts;
    return rig_require(drive, "max", error) && rig_quantity(drive, "max", unit, &motor->max, error);
}

/* False if the plant has nothing that this drive moves. */
static bool find_axes(struct motor *motor, const struct rig_section *drive, enum role role,
                      struct plant *plant)
{
    motor->is_pressure = role == ROLE_PRESSURE;
    if ((role == ROLE_PRESSURE || role == ROLE_SPEED) && !channel_suffix(motor->name))
        motor->axes[motor->axis_count++] = motor->is_pressure ? &plant->pressure : &plant->speed;
    for (size_t i = 0; i < plant->shaft_count; i++)
        if (plant_shaft_drive(&plant->shafts[i]) == drive)
            motor->axes[motor->axis_count++] = &plant->shafts[i].axis;
    return motor->axis_count > 0;
}

bool motor_init(struct motor *motor, const struct rig *rig, const struct rig_section *drive,
                struct banks *banks, struct plant *plant, struct error *error)
{
    const enum role role = role_of_channel(rig_section_name(drive));
    size_t profile = 0;

    while (profile < COUNT_OF(makers) &&
           strcmp(makers[profile].name, rig_text(drive, "profile")) != 0)
        profile++;
    if (profile == COUNT_OF(makers))
        return rig_fail(drive, "profile", error, "the simulator has no such drive");
    *motor = (struct motor){.name = rig_section_name(drive),
                            .banks = banks,
                            .encoding = encoding_of(drive),
                            .inverter.profile = profile};
    if (!find_axes(motor, drive, role, plant))
        return rig_fail(drive, NULL, error, "the simulated rig has nothing for it to move");
    if (!find_registers(motor, drive, error) ||
        !find_scale(motor, drive, role_table[role].unit, error))
        return false;
    if (motor->inverter.profile != INVERTER_PLC || motor->heartbeat.bank != BANK_NONE)
        motor->watchdog_ns = (int64_t)(rig_number(rig_section(rig, "sim", NULL), "watchdog") * 1e9);
    motor->demand = motor->axes[0]->demand;
    return true;
}

static bool is_running(const struct motor *motor)
{
    return motor->inverter.state == INVERTER_ENABLED;
}

static double reference(const struct motor *motor)
{
    const double value =
        banks_get(motor->banks, motor->setpoint, motor->encoding) * motor->per_count;

    return isfinite(value) ? value : 0;
}

static void move_plant(struct motor *motor)
{
    const double present = motor->axes[0]->value;

    if (!is_running(motor))
        motor->demand = motor->is_pressure ? present : 0;
    else if (motor->runs_away)
        motor->demand = copysign(RUNAWAY_FACTOR * motor->max, present);
    else
        motor->demand = inverter_demand(&motor->inverter, reference(motor), motor->demand);
    for (size_t i = 0; i < motor->axis_count; i++)
        motor->axes[i]->demand = motor->demand;
}

static bool overlaps(struct bank_address place, unsigned words, struct bank_address first,
                     unsigned count)
{
    return place.bank == first.bank && place.address + words > first.address &&
           place.address < first.address + count;
}

/* A faulted PLC drops its enable, so that a reset restarts nothing. Without an enable register
 * it runs from the first set-point on. */
static void command_plc(struct motor *motor, bool setpoint_written)
{
    uint16_t *enable = banks_word(motor->banks, motor->enable);
    const bool has_enable = motor->enable.bank != BANK_NONE;
    const bool resets = motor->reset.bank != BANK_NONE && *banks_word(motor->banks, motor->reset);
    const bool is_faulted = motor->inverter.state == INVERTER_FAULT;
    const bool runs = has_enable ? *enable != 0 : setpoint_written || is_running(motor);

    if (is_faulted)
        *enable = 0;
    inverter_command(&motor->inverter,
                     (runs && !is_faulted ? PLC_ENABLE : 0) | (resets ? PLC_RESET : 0));
}

/* True if the write feeds the watchdog. */
static bool obey(struct motor *motor, struct bank_address first, unsigned count)
{
    const bool setpoint_written =
        overlaps(motor->setpoint, encoding_words(motor->encoding), first, count);

    if (motor->inverter.profile == INVERTER_PLC) {
        const uint16_t heartbeat = *banks_word(motor->banks, motor->heartbeat);
        const bool beats = heartbeat != motor->last_heartbeat;

        motor->last_heartbeat = heartbeat;
        command_plc(motor, setpoint_written);
        return beats;
    }
    if (overlaps(motor->control, 1, first, count))
        return inverter_command(&motor->inverter, *banks_word(motor->banks, motor->control));
    return setpoint_written && motor->inverter.profile != INVERTER_DANFOSS;
}

void motor_see_write(struct motor *motor, struct bank_address first, unsigned count)
{
    const bool was_running = is_running(motor), was_asked_to_move = motor->demand != 0;
    const bool fed = obey(motor, first, count);
    const int64_t now_ns = clock_mono_ns();

    move_plant(motor);
    if (fed || !was_running)
        motor->fed_ns = now_ns;
    if (is_running(motor) && !was_running)
        motor->starts++;
    if (is_running(motor) && (!was_running || motor->demand != 0))
        motor->stop_mono_ns = 0;
    else if (was_running && (was_asked_to_move || !is_running(motor)) && !motor->stop_mono_ns)
        motor->stop_mono_ns = now_ns;
}

static void drop_out(struct motor *motor, enum inverter_state state)
{
    motor->inverter.state = state;
    *banks_word(motor->banks, motor->enable) = 0;
    move_plant(motor);
}

void motor_update(struct motor *motor, int64_t now_ns)
{
    const double value = motor->axes[0]->value;

    if (is_running(motor) && motor->watchdog_ns > 0 &&
        now_ns - motor->fed_ns > motor->watchdog_ns) {
        log_warning("drive %s: stopped by its watchdog", motor->name);
        motor->watchdog_trips++;
        drop_out(motor,
                 motor->inverter.profile == INVERTER_PLC ? INVERTER_DISABLED : INVERTER_FAULT);
    }
    if (value == 0 || motor->is_pressure)
        inverter_came_to_rest(&motor->inverter);
    move_plant(motor);
    *banks_word(motor->banks, motor->status) =
        inverter_status(&motor->inverter, value != 0 && !motor->is_pressure,
                        fabs(value - motor->demand) <= 0.01 * motor->max);
    banks_put(motor->banks, motor->actual, motor->encoding, value / motor->per_count);
}

void motor_set_fault(struct motor *motor, bool present)
{
    const bool needs_no_reset =
        motor->inverter.profile == INVERTER_PLC && motor->reset.bank == BANK_NONE;

    if (present)
        drop_out(motor, INVERTER_FAULT);
    else if (motor->inverter.state == INVERTER_FAULT && needs_no_reset)
        drop_out(motor, INVERTER_DISABLED);
    motor->inverter.fault_persists = present;
}

void motor_power_up(struct motor *motor)
{
    motor->inverter.control = motor->last_heartbeat = 0;
    drop_out(motor, motor->inverter.fault_persists ? INVERTER_FAULT : INVERTER_DISABLED);
}

json_t *motor_to_json(const struct motor *motor)
{
    return json_pack("{sb sb so so si si so}", "running", is_running(motor), "fault",
                     motor->inverter.state == INVERTER_FAULT, "setpoint",
                     json_from_number(reference(motor)), "demand", json_from_number(motor->demand),
                     "starts", motor->starts, "watchdog_trips", motor->watchdog_trips,
                     "stop_mono_ns",
                     motor->stop_mono_ns ? json_integer(motor->stop_mono_ns) : json_null());
}
