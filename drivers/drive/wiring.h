/* How a [drive] is wired: to a board's outputs, or to registers on a link, with the control and
 * status words of its kind. */
#pragma once
#include "drivers/comedi/board.h"
#include "drivers/modbus/registers.h"

/* `word` is sent until the status shows `awaited`, and for `hold_ms` at least. */
struct start_step {
    uint16_t word;
    struct {
        uint16_t mask, bits;
    } awaited;
    unsigned hold_ms;
};

struct drive_profile {
    const char *name;
    bool has_control_word; /* Repeated each period, to feed the watchdog; else a plain enable. */
    uint16_t stop_word, fault_bits;
    size_t step_count;
    struct start_step steps[5]; /* The last one's status must last while the drive runs. */
    double full_scale_counts;   /* 0 where the profile has no such thing. */
    struct modbus_register control, setpoint, status, actual; /* The defaults. */
};

enum { CONTROL_RESET_BIT = 0x80, PLC_RUNNING_BIT = 0x1 };

struct drive_wiring {
    const struct rig_section *section;
    const struct drive_profile *profile; /* NULL for an analog drive. */
    bool is_motor;                       /* Not the pressure, whose zero would be a vacuum. */
    double scale;                        /* SI for a count, or for a volt. */
    int64_t deadline_ns, start_timeout_ns;

    /* On a link. `control` is a plc's `enable`. */
    struct modbus_register control, setpoint, status, actual, heartbeat, reset;

    /* On a board. */
    struct terminal output, enable_line, heartbeat_line;
    double min_v, max_v;
};

/* Reads as little as a stop needs. Only a set-point of zero can then be encoded. */
MUST_CHECK bool drive_wiring_read_for_stop(const struct rig_section *section,
                                           struct drive_wiring *wiring, struct error *error);
MUST_CHECK bool drive_wiring_read(const struct rig_section *section, struct drive_wiring *wiring,
                                  struct error *error);

/* The SI unit of its set-point. */
const char *drive_wiring_unit(const struct drive_wiring *wiring);

/* Counts or volts for a set-point. */
double drive_wiring_scaled(const struct drive_wiring *wiring, double setpoint);
bool drive_wiring_fits(const struct drive_wiring *wiring, double setpoint);

/* The key of `wiring` that writes where `other` writes too, or NULL. `other` may be the same
 * drive, and must be on the same device. Drives may share a heartbeat. */
const char *drive_wiring_clash(const struct drive_wiring *wiring, const struct drive_wiring *other);
