#include "sim/plc/motor.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include <math.h>
#include <string.h>

#define RUNAWAY_FACTOR 1.5 /* Of `max`: well past where the daemon must trip. */

#define BIT(number) (1u << (number))

enum {
    /* ABB and CiA 402 share these. */
    SWITCH_ON = BIT(0),
    NO_COAST = BIT(1),
    NO_QUICK_STOP = BIT(2),
    ENABLE_OPERATION = BIT(3),
    RAMP_OUTPUT = BIT(4),
    RAMP_UNLOCKED = BIT(5),
    RAMP_INPUT = BIT(6),

    RESET = BIT(7), /* In every profile, on its rising edge. */
    CIA_HALT = BIT(8),
    BUS_CONTROL = BIT(10), /* ABB's "remote command", Danfoss's "data valid". */

    /* The `plc` profile has no control word: its enable register is this bit, and its reset RESET.
     */
    PLC_ENABLE = BIT(0),

    DANFOSS_NO_BRAKE = BIT(2),
    DANFOSS_NO_COAST = BIT(3),
    DANFOSS_NO_QUICK_STOP = BIT(4),
    DANFOSS_NO_HOLD = BIT(5),
    DANFOSS_START = BIT(6),
    DANFOSS_REVERSE = BIT(15),
};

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
    const enum inverter_profile profile = motor->profile;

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
    const double counts = makers[motor->profile].full_scale_counts;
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
                            .profile = profile};
    if (!find_axes(motor, drive, role, plant))
        return rig_fail(drive, NULL, error, "the simulated rig has nothing for it to move");
    if (!find_registers(motor, drive, error) ||
        !find_scale(motor, drive, role_table[role].unit, error))
        return false;
    if (motor->profile != INVERTER_PLC || motor->heartbeat.bank != BANK_NONE)
        motor->watchdog_ns = (int64_t)(rig_number(rig_section(rig, "sim", NULL), "watchdog") * 1e9);
    motor->demand = motor->axes[0]->demand;
    return true;
}

static bool has_all(unsigned word, unsigned bits)
{
    return (word & bits) == bits;
}

/* While its output is held, the drive heeds only the brake and the coast bit. */
static bool danfoss_runs(const struct motor *motor, unsigned word)
{
    if (!has_all(word, DANFOSS_NO_BRAKE | DANFOSS_NO_COAST))
        return false;
    return has_all(word, DANFOSS_NO_QUICK_STOP | DANFOSS_START) ||
           (motor->state == INVERTER_ENABLED && !(word & DANFOSS_NO_HOLD));
}

static enum inverter_state next_state(const struct motor *motor, unsigned word)
{
    const enum inverter_state state = motor->state;

    if (motor->profile == INVERTER_PLC)
        return word & PLC_ENABLE ? INVERTER_ENABLED : INVERTER_DISABLED;
    if (motor->profile == INVERTER_DANFOSS)
        return danfoss_runs(motor, word) ? INVERTER_ENABLED : INVERTER_DISABLED;

    /* Only a word with the switch-on bit low leaves the disabled state, so nothing restarts. */
    if (!(word & NO_COAST))
        return INVERTER_DISABLED;
    if (state == INVERTER_QUICK_STOP)
        return state;
    if (!(word & NO_QUICK_STOP))
        return state == INVERTER_ENABLED ? INVERTER_QUICK_STOP : INVERTER_DISABLED;
    if (!(word & SWITCH_ON))
        return INVERTER_READY;
    if (state == INVERTER_DISABLED)
        return state;
    return word & ENABLE_OPERATION ? INVERTER_ENABLED : INVERTER_SWITCHED_ON;
}

/* False for a word that the drive ignores, as not meant for it. */
static bool take_control_word(struct motor *motor, uint16_t word)
{
    const bool needs_bus_bit = motor->profile == INVERTER_ABB || motor->profile == INVERTER_DANFOSS;

    if (needs_bus_bit && !(word & BUS_CONTROL))
        return false;
    if (motor->state == INVERTER_FAULT && (word & ~motor->control_word & RESET) &&
        !motor->fault_persists)
        motor->state = INVERTER_DISABLED;
    if (motor->state != INVERTER_FAULT)
        motor->state = next_state(motor, word);
    motor->control_word = word;
    return true;
}

/* The speed that a running drive makes for. */
static double running_demand(const struct motor *motor, double reference)
{
    const unsigned word = motor->control_word;

    if (motor->profile == INVERTER_PLC)
        return reference;
    if (motor->profile == INVERTER_DANFOSS)
        return !(word & DANFOSS_NO_HOLD) ? motor->demand
               : word & DANFOSS_REVERSE  ? -reference
                                         : reference;
    if (!(word & RAMP_OUTPUT) || (motor->profile == INVERTER_CIA402 && (word & CIA_HALT)))
        return 0;
    if (!(word & RAMP_UNLOCKED))
        return motor->demand;
    return word & RAMP_INPUT ? reference : 0;
}

static unsigned bit_if(bool condition, unsigned number)
{
    return condition ? BIT(number) : 0;
}

static uint16_t status_word(const struct motor *motor, bool is_moving, bool at_reference)
{
    static const uint16_t cia402[] = {0x40, 0x21, 0x33, 0x37, 0x17, 0x08};
    static const uint16_t abb[] = {0x40, 0x01, 0x03, 0x07, 0x00, 0x08};
    const bool is_enabled = motor->state == INVERTER_ENABLED;
    const bool is_faulted = motor->state == INVERTER_FAULT;
    const unsigned word = motor->control_word, remote = BIT(9);

    at_reference = at_reference && is_enabled;
    switch (motor->profile) {
    case INVERTER_CIA402:
        return cia402[motor->state] | remote | bit_if(at_reference, 10);
    case INVERTER_ABB:
        return abb[motor->state] | bit_if(word & NO_COAST, 4) | bit_if(word & NO_QUICK_STOP, 5) |
               bit_if(at_reference, 8) | remote | BIT(12);
    case INVERTER_DANFOSS:
        return (is_faulted ? BIT(3) : BIT(0) | BIT(1) | bit_if(word & DANFOSS_NO_COAST, 2)) |
               bit_if(at_reference, 8) | remote | bit_if(is_enabled || is_moving, 11);
    default:
        return bit_if(is_enabled, 0) | bit_if(is_faulted, 1);
    }
}

static bool is_running(const struct motor *motor)
{
    return motor->state == INVERTER_ENABLED;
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
        motor->demand = running_demand(motor, reference(motor));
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
    const bool is_faulted = motor->state == INVERTER_FAULT;
    const bool runs = has_enable ? *enable != 0 : setpoint_written || is_running(motor);

    if (is_faulted)
        *enable = 0;
    take_control_word(motor, (runs && !is_faulted ? PLC_ENABLE : 0) | (resets ? RESET : 0));
}

/* True if the write feeds the watchdog. */
static bool obey(struct motor *motor, struct bank_address first, unsigned count)
{
    const bool setpoint_written =
        overlaps(motor->setpoint, encoding_words(motor->encoding), first, count);

    if (motor->profile == INVERTER_PLC) {
        const uint16_t heartbeat = *banks_word(motor->banks, motor->heartbeat);
        const bool beats = heartbeat != motor->last_heartbeat;

        motor->last_heartbeat = heartbeat;
        command_plc(motor, setpoint_written);
        return beats;
    }
    if (overlaps(motor->control, 1, first, count))
        return take_control_word(motor, *banks_word(motor->banks, motor->control));
    return setpoint_written && motor->profile != INVERTER_DANFOSS;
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
    motor->state = state;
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
        drop_out(motor, motor->profile == INVERTER_PLC ? INVERTER_DISABLED : INVERTER_FAULT);
    }
    if (motor->state == INVERTER_QUICK_STOP && (value == 0 || motor->is_pressure))
        motor->state = INVERTER_DISABLED;
    move_plant(motor);
    *banks_word(motor->banks, motor->status) = status_word(
        motor, value != 0 && !motor->is_pressure, fabs(value - motor->demand) <= 0.01 * motor->max);
    banks_put(motor->banks, motor->actual, motor->encoding, value / motor->per_count);
}

void motor_set_fault(struct motor *motor, bool present)
{
    const bool needs_no_reset = motor->profile == INVERTER_PLC && motor->reset.bank == BANK_NONE;

    if (present)
        drop_out(motor, INVERTER_FAULT);
    else if (motor->state == INVERTER_FAULT && needs_no_reset)
        drop_out(motor, INVERTER_DISABLED);
    motor->fault_persists = present;
}

void motor_power_up(struct motor *motor)
{
    motor->control_word = motor->last_heartbeat = 0;
    drop_out(motor, motor->fault_persists ? INVERTER_FAULT : INVERTER_DISABLED);
}

json_t *motor_to_json(const struct motor *motor)
{
    return json_pack("{sb sb so so si si so}", "running", is_running(motor), "fault",
                     motor->state == INVERTER_FAULT, "setpoint", json_from_number(reference(motor)),
                     "demand", json_from_number(motor->demand), "starts", motor->starts,
                     "watchdog_trips", motor->watchdog_trips, "stop_mono_ns",
                     motor->stop_mono_ns ? json_integer(motor->stop_mono_ns) : json_null());
}
