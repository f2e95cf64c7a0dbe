#include "drivers/drive/wiring.h"
#include "base/clock.h"
#include "model/role.h"
#include <math.h>
#include <string.h>

static const struct drive_profile profiles[] = {
    {
        .name = "plc",
        .stop_word = 0,
        .fault_bits = 0x2,
        .step_count = 1,
        .steps = {{1, {PLC_RUNNING_BIT, PLC_RUNNING_BIT}, 0}},
    },
    {
        .name = "cia402",
        .has_control_word = true,
        .stop_word = 0x02, /* Quick stop. Some drives then stay there until the voltage is off. */
        .fault_bits = 0x08,
        .step_count = 5,
        .steps = {{0x00, {0x4F, 0x40}, 0},  /* Disable voltage. */
                  {0x06, {0x6F, 0x21}, 0},  /* Shut down. */
                  {0x07, {0x6F, 0x23}, 0},  /* Switch on. */
                  {0x0F, {0x6F, 0x27}, 0},  /* Enable operation. */
                  {0x7F, {0x6F, 0x27}, 0}}, /* Release the ramp. */
    },
    {
        .name = "abb",
        .has_control_word = true,
        .stop_word = 0x047E, /* OFF1: along the drive's ramp. It also lifts a start inhibit. */
        .fault_bits = 0x0008,
        .step_count = 3,
        .steps = {{0x0476, {0x0041, 0x0001}, 100}, /* Ready to switch on, and not inhibited. */
                  {0x0477, {0x0002, 0x0002}, 0},   /* Ready to run. */
                  {0x047F, {0x0204, 0x0204}, 0}},  /* Enabled, under remote control. */
        .full_scale_counts = 20000,
        .control = {TABLE_HOLDING, 0},
        .setpoint = {TABLE_HOLDING, 1},
        .status = {TABLE_HOLDING, 3},
        .actual = {TABLE_HOLDING, 4},
    },
    {
        .name = "danfoss",
        .has_control_word = true,
        .stop_word = 0x043C, /* Along the ramp. A word without bit 10, such as 0, is ignored. */
        .fault_bits = 0x0048,
        .step_count = 1,
        .steps = {{0x047C, {0x0A00, 0x0A00}, 0}}, /* Running, under bus control. */
        .full_scale_counts = 16384,
        .control = {TABLE_HOLDING, 49999},
        .setpoint = {TABLE_HOLDING, 50009},
        .status = {TABLE_HOLDING, 50199},
        .actual = {TABLE_HOLDING, 50209},
    },
};

/* NULL for `analog`. */
static const struct drive_profile *profile_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(profiles); i++)
        if (strcmp(name, profiles[i].name) == 0)
            return &profiles[i];
    return NULL;
}

static const char *control_key(const struct drive_wiring *wiring)
{
    return wiring->profile && wiring->profile->has_control_word ? "control" : "enable";
}

static bool require_register(const struct drive_wiring *wiring, const char *key,
                             struct modbus_register place, struct error *error)
{
    return place.table != TABLE_NONE || rig_require(wiring->section, key, error);
}

static bool read_stop_registers(struct drive_wiring *wiring, struct error *error)
{
    const struct rig_section *section = wiring->section;
    const struct drive_profile *profile = wiring->profile;

    wiring->control = profile->control;
    wiring->setpoint = profile->setpoint;
    return rig_require(section, "link", error) &&
           register_read_key(section, control_key(wiring),
                             profile->has_control_word ? HOLDING_ONLY : WRITABLE_TABLES,
                             &wiring->control, error) &&
           (!profile->has_control_word ||
            require_register(wiring, "control", wiring->control, error)) &&
           register_read_key(section, "setpoint", HOLDING_ONLY, &wiring->setpoint, error) &&
           require_register(wiring, "setpoint", wiring->setpoint, error) &&
           register_read_type(section, "setpoint", &wiring->setpoint, error);
}

static bool read_stop_terminals(struct drive_wiring *wiring, struct error *error)
{
    const struct rig_section *section = wiring->section;

    wiring->max_v = rig_number(section, "range");
    wiring->min_v = rig_flag(section, "unipolar") ? 0 : -wiring->max_v;
    return rig_require(section, "setpoint", error) &&
           terminal_read(section, "setpoint", TERMINAL_AO, TERMINAL_NONE, &wiring->output, error) &&
           terminal_read(section, "enable", TERMINAL_DIO, TERMINAL_DO, &wiring->enable_line, error);
}

bool drive_wiring_read_for_stop(const struct rig_section *section, struct drive_wiring *wiring,
                                struct error *error)
{
    *wiring = (struct drive_wiring){
        .section = section,
        .profile = profile_named(rig_text(section, "profile")),
        .is_motor = role_of_channel(rig_section_name(section)) != ROLE_PRESSURE,
        .scale = NAN,
        .deadline_ns = llround(rig_number(section, "deadline") * NS_PER_S),
        .start_timeout_ns = llround(rig_number(section, "start_timeout") * NS_PER_S),
    };
    return wiring->profile ? read_stop_registers(wiring, error)
                           : read_stop_terminals(wiring, error);
}

static bool read_other_registers(struct drive_wiring *wiring, struct error *error)
{
    const struct rig_section *section = wiring->section;

    wiring->status = wiring->profile->status;
    wiring->actual = wiring->profile->actual;
    return register_read_key(section, "status", WORD_TABLES, &wiring->status, error) &&
           (!wiring->profile->has_control_word ||
            require_register(wiring, "status", wiring->status, error)) &&
           register_read_key(section, "actual", WORD_TABLES, &wiring->actual, error) &&
           register_read_type(section, "actual", &wiring->actual, error) &&
           register_read_key(section, "heartbeat", HOLDING_ONLY, &wiring->heartbeat, error) &&
           register_read_key(section, "reset", WRITABLE_TABLES, &wiring->reset, error);
}

/* A key that is quietly ignored could be the one that was to stop the motor. */
static bool refuse_foreign_keys(const struct drive_wiring *wiring, struct error *error)
{
    const bool on_link = wiring->profile, has_word = on_link && wiring->profile->has_control_word;
    const struct {
        const char *key;
        bool applies;
    } keys[] = {
        {"link", on_link},      {"type", on_link},
        {"status", on_link},    {"word_order", on_link},
        {"actual", on_link},    {"control", has_word},
        {"enable", !has_word},  {"reset", on_link && !has_word},
        {"range", !on_link},    {"full_scale", on_link && wiring->profile->full_scale_counts > 0},
        {"unipolar", !on_link},
    };

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (!keys[i].applies && rig_has(wiring->section, keys[i].key))
            return rig_fail(wiring->section, keys[i].key, error,
                            "the profile %s has no use for this key",
                            rig_text(wiring->section, "profile"));
    return true;
}

/* Such a drive would take the upper half of an unsigned range for astern. */
static bool refuse_unsigned_reference(const struct drive_wiring *wiring, struct error *error)
{
    const enum register_type type = wiring->setpoint.type;

    if (!wiring->profile || !wiring->profile->has_control_word ||
        (type != REGISTER_U16 && type != REGISTER_U32))
        return true;
    return rig_fail(wiring->section, "type", error,
                    "the profile %s has a signed set-point; `min = 0` keeps it from going astern",
                    wiring->profile->name);
}

const char *drive_wiring_unit(const struct drive_wiring *wiring)
{
    const enum role role = role_of_channel(rig_section_name(wiring->section));

    /* A drive with any other name is refused with the bounds. */
    return role_table[role == ROLE_PRESSURE || role == ROLE_SPEED ? role : ROLE_SHAFT].unit;
}

static bool read_scale(struct drive_wiring *wiring, struct error *error)
{
    const struct rig_section *section = wiring->section;
    const bool is_full = rig_has(section, "full_scale");
    const char *key = is_full ? "full_scale" : "scale";
    char unit[UNIT_NAME_SIZE];

    if (is_full && rig_has(section, "scale"))
        return rig_fail(section, key, error, "give this or `scale`, not both");
    snprintf(unit, sizeof unit, "%s%s", drive_wiring_unit(wiring), wiring->profile ? "" : "/V");
    if (!rig_require(section, key, error) ||
        !rig_quantity(section, key, unit, &wiring->scale, error))
        return false;
    if (is_full && wiring->profile)
        wiring->scale /= wiring->profile->full_scale_counts;
    if (!isnormal(wiring->scale))
        return rig_fail(section, key, error, "it cannot be 0");
    return true;
}

bool drive_wiring_read(const struct rig_section *section, struct drive_wiring *wiring,
                       struct error *error)
{
    return drive_wiring_read_for_stop(section, wiring, error) &&
           refuse_foreign_keys(wiring, error) && refuse_unsigned_reference(wiring, error) &&
           (wiring->profile ? read_other_registers(wiring, error)
                            : terminal_read(section, "heartbeat", TERMINAL_DIO, TERMINAL_DO,
                                            &wiring->heartbeat_line, error)) &&
           read_scale(wiring, error);
}

double drive_wiring_scaled(const struct drive_wiring *wiring, double setpoint)
{
    return setpoint == 0 ? 0 : setpoint / wiring->scale;
}

bool drive_wiring_fits(const struct drive_wiring *wiring, double setpoint)
{
    const double scaled = drive_wiring_scaled(wiring, setpoint), slack_v = 1e-9;
    uint16_t words[2];

    if (wiring->profile)
        return register_encode(wiring->setpoint, scaled, words);
    return scaled >= wiring->min_v - slack_v && scaled <= wiring->max_v + slack_v;
}

struct written {
    const char *key;
    struct modbus_register place;
    struct terminal terminal;
};

enum { WRITTEN_HEARTBEAT = 3, WRITTEN_COUNT };

static void list_written(const struct drive_wiring *wiring, struct written list[WRITTEN_COUNT])
{
    list[0] = (struct written){"setpoint", wiring->setpoint, wiring->output};
    list[1] = (struct written){control_key(wiring), wiring->control, wiring->enable_line};
    list[2] = (struct written){.key = "reset", .place = wiring->reset};
    list[WRITTEN_HEARTBEAT] =
        (struct written){"heartbeat", wiring->heartbeat, wiring->heartbeat_line};
}

const char *drive_wiring_clash(const struct drive_wiring *wiring, const struct drive_wiring *other)
{
    struct written ours[WRITTEN_COUNT], theirs[WRITTEN_COUNT];

    list_written(wiring, ours);
    list_written(other, theirs);
    for (size_t i = 0; i < WRITTEN_COUNT; i++)
        for (size_t k = 0; k < (wiring == other ? i : WRITTEN_COUNT); k++)
            if (!(i == WRITTEN_HEARTBEAT && k == i) &&
                (registers_overlap(ours[i].place, theirs[k].place) ||
                 terminals_equal(ours[i].terminal, theirs[k].terminal)))
                return ours[i].key;
    return NULL;
}
