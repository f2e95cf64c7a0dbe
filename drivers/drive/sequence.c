#include "drivers/drive/sequence.h"
#include "base/clock.h"
#include <math.h>
#include <string.h>

static struct drive_order next_order(struct drive_sequence *sequence)
{
    return orders_next(sequence->orders, clock_mono_ns());
}

void sequence_lose(struct drive_sequence *sequence, enum drive_halt why, const char *cause)
{
    orders_note_no_reply(sequence->orders, why, cause);
    sequence->has_status = sequence->has_setpoint = sequence->stop_was_sent = false;
    sequence->stop_writes_done = 0;
}

static enum reply_result send(struct drive_sequence *sequence, struct register_write write)
{
    struct error error;
    const enum reply_result result = sequence->write(sequence->link, &write, &error);

    if (result == REPLY_REFUSED) {
        error_prefix(&error, "it refuses a write");
        orders_note_no_reply(sequence->orders, HALT_FAULT, error.message);
        sequence->refuses_writes = true;
    }
    return result;
}

static bool send_word(struct drive_sequence *sequence, struct modbus_register place, uint16_t word)
{
    return place.table == TABLE_NONE ||
           send(sequence, (struct register_write){place, {word}, false}) == REPLY_GOOD;
}

/* A plc's enable is read back; without one the set-point is, to show that the device is there. */
static struct modbus_register echo_register(const struct drive_wiring *wiring)
{
    if (wiring->profile->has_control_word)
        return wiring->status;
    return wiring->control.table != TABLE_NONE ? wiring->control : wiring->setpoint;
}

void sequence_list_reads(const struct drive_sequence *sequence, struct poll_list *list)
{
    poll_list_add(list, echo_register(sequence->wiring));
    poll_list_add(list, sequence->wiring->status);
    poll_list_add(list, sequence->wiring->actual);
}

/* Without an enable, a PLC stops its motor by clearing the set-point. The next step of a ramp must
 * not start it again. */
static void check_setpoint_echo(struct drive_sequence *sequence, double echo)
{
    if (echo == 0 && sequence->was_turning)
        orders_halt(sequence->orders, "it has stopped by itself (its set-point reads 0)");
    sequence->was_turning =
        sequence->has_setpoint &&
        echo * register_decode(sequence->wiring->setpoint, sequence->setpoint) > 0;
}

void sequence_read_status(struct drive_sequence *sequence, const struct poll_list *list,
                          int64_t asked_ns, const char *refusal)
{
    const struct drive_wiring *wiring = sequence->wiring;
    const bool has_enable = !wiring->profile->has_control_word && wiring->control.table;
    const bool runs_on_setpoint = wiring->is_motor && wiring->control.table == TABLE_NONE;
    const double echo = poll_list_value(list, echo_register(wiring));
    const double status =
        wiring->status.table ? poll_list_value(list, wiring->status) : PLC_RUNNING_BIT;
    char fault[64];

    if (isnan(echo) || isnan(status)) {
        sequence_lose(sequence, HALT_FAULT, refusal);
        return;
    }
    sequence->status = (uint16_t)status;
    sequence->has_status = asked_ns > sequence->commanded_ns;
    if (has_enable && echo == 0)
        sequence->status &= (uint16_t)~PLC_RUNNING_BIT;
    snprintf(fault, sizeof fault, "it reports a fault (status word 0x%04X)", sequence->status);
    if (!sequence->refuses_writes)
        orders_note_reply(sequence->orders, poll_list_value(list, wiring->actual) * wiring->scale,
                          sequence->status & wiring->profile->fault_bits ? fault : NULL);
    if (runs_on_setpoint)
        check_setpoint_echo(sequence, echo);
    if ((has_enable || runs_on_setpoint) && echo != 0 && sequence->has_status &&
        next_order(sequence).kind == ORDER_REST)
        orders_note_not_stopped(sequence->orders);
}

static size_t list_stop_writes(const struct drive_wiring *wiring, struct register_write writes[2])
{
    size_t count = 0;

    if (wiring->control.table != TABLE_NONE)
        writes[count++] =
            (struct register_write){wiring->control, {wiring->profile->stop_word}, true};
    if (wiring->is_motor)
        writes[count++] = (struct register_write){wiring->setpoint, {0, 0}, true};
    return count;
}

/* A refusal does not end the stop: its other write may still bring the motor to rest. */
static void send_stop_write(struct drive_sequence *sequence, size_t index)
{
    struct register_write writes[2];

    if (sequence->stop_writes_done != index || next_order(sequence).kind != ORDER_STOP)
        return;
    sequence->stop_was_sent = true;
    if (index == 0)
        sequence->refuses_writes = false;

    const enum reply_result result = index < list_stop_writes(sequence->wiring, writes)
                                         ? send(sequence, writes[index])
                                         : REPLY_GOOD;

    if (result == REPLY_GOOD || result == REPLY_REFUSED)
        sequence->stop_writes_done++;
}

void sequence_begin_stop(struct drive_sequence *sequence)
{
    send_stop_write(sequence, 0);
}

void sequence_finish_stop(struct drive_sequence *sequence)
{
    send_stop_write(sequence, 1);
    if (sequence->stop_writes_done < 2)
        return;
    sequence->stop_writes_done = 0;
    sequence->phase = PHASE_AT_REST;
    sequence->commanded_ns = clock_mono_ns();
    sequence->has_status = sequence->has_setpoint = sequence->was_turning = false;
    if (sequence->refuses_writes)
        return;
    sequence->stop_was_sent = false;
    orders_clear_urgent(sequence->orders);
    orders_note_stopped(sequence->orders);
}

static bool encode_setpoint(const struct drive_sequence *sequence, struct drive_order order,
                            struct register_write *write)
{
    *write = (struct register_write){.place = sequence->wiring->setpoint};
    return order.kind == ORDER_RUN &&
           register_encode(write->place, drive_wiring_scaled(sequence->wiring, order.setpoint),
                           write->words);
}

void sequence_send_setpoint(struct drive_sequence *sequence)
{
    struct register_write write;

    if (!encode_setpoint(sequence, next_order(sequence), &write) ||
        (sequence->has_setpoint &&
         memcmp(write.words, sequence->setpoint, sizeof write.words) == 0))
        return;
    /* Noted first, since a newer value may overtake this one while it is in flight. */
    memcpy(sequence->setpoint, write.words, sizeof write.words);
    sequence->has_setpoint = true;
    sequence->was_turning &= register_decode(write.place, write.words) != 0;
    if (send(sequence, write) != REPLY_GOOD)
        sequence->has_setpoint = false;
}

static bool take_urgent_run(struct drive_sequence *sequence)
{
    const struct drive_order order = next_order(sequence);

    if (order.kind != ORDER_RUN || !order.urgent)
        return false;
    orders_clear_urgent(sequence->orders);
    return true;
}

void sequence_send_urgent_setpoint(struct drive_sequence *sequence)
{
    if (take_urgent_run(sequence))
        sequence_send_setpoint(sequence);
}

bool sequence_has_new_stop(struct drive_sequence *sequence)
{
    return !sequence->stop_was_sent && next_order(sequence).kind == ORDER_STOP;
}

bool sequence_overtaking_write(struct drive_sequence *sequence, struct register_write *write)
{
    struct register_write stop[2];

    if (sequence_has_new_stop(sequence) && list_stop_writes(sequence->wiring, stop) > 0) {
        sequence->stop_was_sent = true;
        *write = stop[0];
        return true;
    }
    if (!take_urgent_run(sequence) || !encode_setpoint(sequence, next_order(sequence), write))
        return false;
    sequence->has_setpoint = sequence->was_turning = false;
    return true;
}

static void begin_step(struct drive_sequence *sequence, size_t step)
{
    const struct drive_wiring *wiring = sequence->wiring;

    if (!send_word(sequence, wiring->control, wiring->profile->steps[step].word))
        return;
    sequence->step = step;
    sequence->step_began_ns = sequence->commanded_ns = clock_mono_ns();
    if (sequence->phase == PHASE_AT_REST)
        sequence->start_began_ns = sequence->step_began_ns;
    sequence->phase = PHASE_STARTING;
}

static void halt(struct drive_sequence *sequence, const char *what)
{
    char cause[DEVICE_CAUSE_SIZE];

    if (sequence->wiring->status.table == TABLE_NONE)
        snprintf(cause, sizeof cause, "%s (its enable reads 0)", what);
    else
        snprintf(cause, sizeof cause, "%s (status word 0x%04X)", what, sequence->status);
    orders_halt(sequence->orders, cause);
}

/* A run word is repeated only just after the drive has shown that it still runs, and a plc's
 * enable never is: either could restart a motor that something else has stopped. */
static void keep_running(struct drive_sequence *sequence, bool loop_is_alive)
{
    const struct drive_profile *profile = sequence->wiring->profile;
    const struct start_step *step = &profile->steps[sequence->step];
    const int64_t now_ns = clock_mono_ns();
    const bool is_done = (sequence->status & step->awaited.mask) == step->awaited.bits &&
                         now_ns - sequence->step_began_ns >= step->hold_ms * NS_PER_MS;

    if (!is_done && sequence->phase == PHASE_RUNNING) {
        halt(sequence, "it has stopped by itself");
    } else if (!is_done && now_ns - sequence->start_began_ns > sequence->wiring->start_timeout_ns) {
        halt(sequence, "it does not start");
    } else if (is_done && sequence->step + 1 < profile->step_count) {
        begin_step(sequence, sequence->step + 1);
    } else {
        if (is_done) {
            sequence->phase = PHASE_RUNNING;
            orders_note_running(sequence->orders);
        }
        if (profile->has_control_word && loop_is_alive)
            send_word(sequence, sequence->wiring->control, step->word);
    }
}

static void send_reset(struct drive_sequence *sequence, bool high)
{
    const struct drive_wiring *wiring = sequence->wiring;
    const uint16_t word = wiring->profile->stop_word | (high ? CONTROL_RESET_BIT : 0);

    if (wiring->profile->has_control_word ? send_word(sequence, wiring->control, word)
                                          : send_word(sequence, wiring->reset, high)) {
        sequence->reset_is_high = high;
        orders_note_reset(sequence->orders);
    }
}

void sequence_send_control(struct drive_sequence *sequence, bool loop_is_alive)
{
    const struct drive_order order = next_order(sequence);
    const struct drive_profile *profile = sequence->wiring->profile;

    if (order.kind != ORDER_REST && order.kind != ORDER_RUN)
        return;
    if (sequence->reset_is_high || (order.kind == ORDER_REST && order.reset)) {
        send_reset(sequence, !sequence->reset_is_high);
    } else if (order.kind == ORDER_REST) {
        if (profile->has_control_word && loop_is_alive)
            send_word(sequence, sequence->wiring->control, profile->stop_word);
    } else if (sequence->phase == PHASE_AT_REST) {
        if (sequence->has_setpoint)
            begin_step(sequence, 0);
    } else if (sequence->has_status) {
        keep_running(sequence, loop_is_alive);
    }
    sequence->has_status = false;
}

void sequence_send_heartbeat(struct drive_sequence *sequence, uint16_t count)
{
    const struct drive_order order = next_order(sequence);

    if (order.kind == ORDER_REST || order.kind == ORDER_RUN)
        send_word(sequence, sequence->wiring->heartbeat, count);
}
