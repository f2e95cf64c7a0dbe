/* The thread of a board's outputs and digital inputs: analog drives and interlocks. */
#include "base/clock.h"
#include "drivers/comedi/outputs.h"
#include "drivers/field/parts.h"
#include <math.h>

static const int64_t PERIOD_NS = 10 * NS_PER_MS;  /* That of the control loop. */
static const int64_t REOPEN_NS = 250 * NS_PER_MS; /* Soon, without spinning on a missing board. */

/* Each part is opened when it is first written, and by itself, so that a fault in one cannot keep
 * a stop from the others. */
struct analog_drive {
    struct analog_output output;
    struct digital_line enable, heartbeat;
    bool has_output, has_enable, has_heartbeat, is_enabled, heartbeat_level;
    double volts;
};

struct board_state {
    struct field *field;
    const char *device;
    comedi_t *board;
    comedi_calibration_t *calibration;
    struct analog_drive drives[MAX_DRIVES];
    struct digital_line inputs[MAX_INTERLOCKS];
    bool has_input[MAX_INTERLOCKS];
    uint64_t beats_seen;
    bool had_trouble, has_trouble;
};

static void warn_once(struct board_state *state, const struct error *error)
{
    if (!state->had_trouble && !state->has_trouble && !state->field->is_quiet)
        log_warning("%s", error->message);
    state->has_trouble = true;
}

static bool write_line(struct board_state *state, struct terminal terminal,
                       struct digital_line *line, bool *is_open, bool high, struct error *error)
{
    if (terminal.kind == TERMINAL_NONE)
        return true;
    if (!*is_open)
        *is_open = digital_line_open(state->board, terminal, true, line, error);
    return *is_open && digital_line_confirm(state->board, line, error) &&
           digital_line_write(state->board, line, high, error);
}

static bool write_enable(struct board_state *state, const struct drive_wiring *wiring,
                         struct analog_drive *drive, bool high, struct error *error)
{
    drive->is_enabled = high;
    return write_line(state, wiring->enable_line, &drive->enable, &drive->has_enable, high, error);
}

static bool write_volts(struct board_state *state, const struct drive_wiring *wiring,
                        struct analog_drive *drive, double volts, struct error *error)
{
    if (!drive->has_output)
        drive->has_output = analog_output_open(state->board, wiring->output, wiring->section,
                                               state->calibration, &drive->output, error);
    drive->volts = volts;
    return drive->has_output && analog_output_write(state->board, &drive->output, volts, error);
}

static bool stop_drive(struct board_state *state, struct field_drive *owner,
                       struct analog_drive *drive, struct error *error)
{
    const bool disabled = write_enable(state, &owner->wiring, drive, false, error);
    const bool zeroed =
        !owner->wiring.is_motor || write_volts(state, &owner->wiring, drive, 0, error);

    if (disabled && zeroed)
        orders_note_stopped(&owner->orders);
    return disabled && zeroed;
}

static bool run_drive(struct board_state *state, struct field_drive *owner,
                      struct analog_drive *drive, double setpoint, struct error *error)
{
    const double volts = drive_wiring_scaled(&owner->wiring, setpoint);

    if ((!drive->is_enabled || volts != drive->volts) &&
        !write_volts(state, &owner->wiring, drive, volts, error))
        return false;
    if (!drive->is_enabled && !write_enable(state, &owner->wiring, drive, true, error))
        return false;
    orders_note_running(&owner->orders);
    return true;
}

static bool update_drive(struct board_state *state, size_t index, bool loop_is_alive,
                         struct error *error)
{
    struct field_drive *owner = &state->field->drives[index];
    struct analog_drive *drive = &state->drives[index];
    struct board_channel unused;

    orders_clear_urgent(&owner->orders);

    const struct drive_order order = orders_next(&owner->orders, clock_mono_ns());

    if (order.kind == ORDER_NOTHING)
        return board_find(state->board, owner->wiring.output, &unused, error);
    if (order.kind == ORDER_STOP)
        return stop_drive(state, owner, drive, error);
    if (order.kind == ORDER_RUN && !run_drive(state, owner, drive, order.setpoint, error))
        return false;
    drive->heartbeat_level ^= loop_is_alive;
    return !loop_is_alive || write_line(state, owner->wiring.heartbeat_line, &drive->heartbeat,
                                        &drive->has_heartbeat, drive->heartbeat_level, error);
}

static bool read_input(struct board_state *state, size_t index, struct field_reading *reading,
                       struct error *error)
{
    struct digital_line *line = &state->inputs[index];
    bool high;

    if (!state->has_input[index])
        state->has_input[index] =
            digital_line_open(state->board, reading->terminal, false, line, error);
    if (!state->has_input[index] || !digital_line_confirm(state->board, line, error) ||
        !digital_line_read(state->board, line, &high, error))
        return false;
    field_note_reading(reading, high, clock_mono_ns());
    return true;
}

static void close_board(struct board_state *state)
{
    if (state->board)
        comedi_close(state->board);
    board_calibration_free(&state->calibration);
    *state = (struct board_state){
        .field = state->field, .device = state->device, .had_trouble = state->had_trouble};
}

/* Opens the board, or makes sure that it is still there. */
static bool reach_board(struct board_state *state, struct error *error)
{
    if (state->board && comedi_get_subdevice_flags(state->board, 0) >= 0)
        return true;
    if (state->board) {
        close_board(state);
        return fail(error, "%s has gone", state->device);
    }
    state->board = board_open(state->device, error);
    if (!state->board)
        return false;
    /* A bad file must not keep a stop from the outputs. */
    if (!board_calibration_load(state->board, state->field->rig, state->device, &state->calibration,
                                error))
        warn_once(state, error);
    return true;
}

static void update_all(struct board_state *state)
{
    struct field *field = state->field;
    const uint64_t beats = field->beats;
    struct error error;

    state->had_trouble = state->has_trouble;
    state->has_trouble = false;

    const bool is_there = reach_board(state, &error);

    for (size_t i = 0; i < field->drive_count; i++) {
        struct drive_orders *orders = &field->drives[i].orders;

        if (field->drives[i].link)
            continue;
        if (is_there && update_drive(state, i, beats != state->beats_seen, &error)) {
            orders_note_reply(orders, NAN, NULL);
            continue;
        }
        orders_note_no_reply(orders, is_there ? HALT_FAULT : HALT_LINK_LOST, error.message);
        warn_once(state, &error);
    }
    state->beats_seen = beats;
    for (size_t i = 0; i < field->reading_count - field->channel_count; i++) {
        struct field_reading *reading = &field->readings[field->channel_count + i];

        if (reading->link || (is_there && read_input(state, i, reading, &error)))
            continue;
        reading->value = NAN;
        warn_once(state, &error);
    }
}

void *field_board_thread(void *argument)
{
    struct field_line *line = argument;
    struct board_state state = {.field = line->field,
                                .device = board_output_device(line->field->rig)};

    if (line->field->wants_realtime)
        thread_set_realtime(FIELD_PRIORITY);
    while (!line->field->is_closing) {
        update_all(&state);
        wakeup_wait(&line->wakeup, state.board ? PERIOD_NS : REOPEN_NS);
    }
    update_all(&state);
    close_board(&state);
    return NULL;
}
