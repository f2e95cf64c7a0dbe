#include "drivers/comedi/scan_plan.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "drivers/comedi/converter.h"
#include <math.h>
#include <string.h>

enum {
    USUAL_CONVERT_NS = 10000, /* Lets a multiplexer settle, and keeps the channels close. */
    NS_PER_US = 1000,
    WAKE_EACH_SCAN_FROM_NS = 500000, /* Faster scans would cost too many interrupts. */
    MIN_BUFFER_SIZE = 32768,         /* Room for a whole FIFO, however slow the scans. */
    COMMAND_TESTS = 5, /* Comedi tests a command in five stages, and mends one at a time. */
};

static bool choose_reference(comedi_t *board, unsigned subdevice, const struct rig_section *channel,
                             unsigned *reference, struct error *error)
{
    static const struct {
        const char *name;
        unsigned reference, flag;
    } known[] = {{"ground", AREF_GROUND, SDF_GROUND},
                 {"common", AREF_COMMON, SDF_COMMON},
                 {"differential", AREF_DIFF, SDF_DIFF},
                 {"other", AREF_OTHER, SDF_OTHER}};
    const char *name = rig_text(channel, "reference");

    /* The command test lets an unsupported reference through, so the flags are asked. */
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        *reference = known[i].reference;
        if (strcmp(name, known[i].name) == 0 && board_has_flag(board, subdevice, known[i].flag))
            return true;
    }
    return rig_fail(channel, "reference", error,
                    "the board has no %s reference; `dynod --probe` lists those that it has", name);
}

/* Keeps the list ascending, which is the only order that some boards take. */
static void insert_channel(struct scan_plan *plan, unsigned packed, size_t column)
{
    size_t at = plan->command.chanlist_len++;

    for (; at > 0 && CR_CHAN(plan->channels[at - 1]) > CR_CHAN(packed); at--) {
        plan->channels[at] = plan->channels[at - 1];
        plan->columns[at] = plan->columns[at - 1];
    }
    plan->channels[at] = packed;
    plan->columns[at] = column;
}

static bool add_analog(struct scan_plan *plan, comedi_t *board, const struct rig_input *input,
                       const comedi_calibration_t *calibration, struct layout *layout,
                       struct error *error)
{
    const struct board_channel at = {plan->command.subdev, input->number};
    const int available = comedi_get_n_channels(board, at.subdevice);
    struct column *column = &layout->columns[layout->column_count];
    struct converter converter;
    struct error cause;
    unsigned reference;

    if ((int)input->number >= available)
        return rig_fail(input->channel, input->key, error, "the board scans only ai0 to ai%d",
                        available - 1);
    if (!choose_reference(board, at.subdevice, input->channel, &reference, error) ||
        !converter_choose(board, at, input->channel, &converter, error))
        return false;
    if (!converter_calibrate(board, at, reference, calibration, COMEDI_TO_PHYSICAL, &converter,
                             &cause))
        return rig_fail(input->channel, input->key, error, "%s", cause.message);
    if (calibration && !board_has_flag(board, at.subdevice, SDF_SOFT_CALIBRATED) &&
        plan->command.chanlist_len && CR_RANGE(plan->channels[0]) != converter.range)
        log_warning("the input ranges differ, and this board may hold its calibration for only one "
                    "of them");
    column->type = plan->sample_size == sizeof(lsampl_t) ? SAMPLE_U32 : SAMPLE_U16;
    column->kind = READING_VOLTS;
    column->max_code = converter.max_code;
    column->code_origin = converter.polynomial.expansion_origin;
    for (unsigned k = 0; k <= converter.polynomial.order && k < COUNT_OF(column->to_volts); k++)
        column->to_volts[k] = converter.polynomial.coefficients[k];
    insert_channel(plan, CR_PACK(at.channel, converter.range, reference), layout->column_count);
    return true;
}

static bool add_inputs(struct scan_plan *plan, comedi_t *board, const struct rig *rig,
                       const struct rig_inputs *inputs, struct layout *layout, struct error *error)
{
    AUTO(board_calibration_free) comedi_calibration_t *calibration = NULL;

    if (!board_calibration_load(board, rig, board_input_device(rig), &calibration, error))
        return false;
    for (size_t i = 0; i < inputs->count; i++) {
        const struct rig_input *input = &inputs->items[i];

        if (input->kind == INPUT_LINK)
            continue;
        if (input->kind == INPUT_ANALOG &&
            !add_analog(plan, board, input, calibration, layout, error))
            return false;
        text_copy(layout->columns[layout->column_count++].name, NAME_SIZE, input->column);
    }
    return true;
}

static bool claim_inputs(struct scan_plan *plan, comedi_t *board, struct error *error)
{
    struct board_channel first;

    if (!board_find(board, (struct terminal){TERMINAL_AI, 0}, &first, error))
        return false;
    if (!board_has_flag(board, first.subdevice, SDF_CMD_READ))
        return fail(error, "the board (%s) cannot time its own scans",
                    comedi_get_board_name(board));
    if (!board_claim(board, first.subdevice, error))
        return false;
    if (comedi_get_read_subdevice(board) != (int)first.subdevice &&
        comedi_set_read_subdevice(board, first.subdevice) < 0)
        return board_fail(error, "select the analog inputs");
    plan->command.subdev = first.subdevice;
    plan->sample_size =
        board_has_flag(board, first.subdevice, SDF_LSAMPL) ? sizeof(lsampl_t) : sizeof(sampl_t);
    return true;
}

/* Rounded down, or the board's rounding up would stretch the scan. */
static unsigned convert_interval_ns(const struct rig_section *source, unsigned share_ns)
{
    if (rig_has(source, "convert"))
        return (unsigned)llround(rig_number(source, "convert") * NS_PER_S);
    if (share_ns >= USUAL_CONVERT_NS)
        return USUAL_CONVERT_NS;
    return share_ns >= NS_PER_US ? share_ns - share_ns % NS_PER_US : share_ns;
}

static bool draft_command(comedi_cmd *command, comedi_t *board, const struct rig_section *source,
                          struct error *error)
{
    const unsigned period_ns = (unsigned)llround(NS_PER_S / rig_number(source, "rate"));
    const unsigned share_ns = period_ns / command->chanlist_len;
    comedi_cmd offered = {0};

    if (comedi_get_cmd_src_mask(board, command->subdev, &offered) < 0)
        return board_fail(error, "ask the board for its triggers");
    command->flags = period_ns >= WAKE_EACH_SCAN_FROM_NS ? TRIG_WAKE_EOS : 0;
    command->start_src = offered.start_src & TRIG_NOW ? TRIG_NOW : TRIG_INT;
    command->scan_end_src = TRIG_COUNT;
    command->scan_end_arg = command->chanlist_len;
    command->stop_src = TRIG_NONE;
    command->convert_src = TRIG_TIMER;
    if (!(offered.scan_begin_src & TRIG_TIMER)) {
        command->scan_begin_src = TRIG_FOLLOW;
        command->convert_arg = share_ns;
        return true;
    }
    command->scan_begin_src = TRIG_TIMER;
    command->scan_begin_arg = period_ns;
    if (!(offered.convert_src & TRIG_TIMER) ||
        (offered.convert_src & TRIG_NOW && !rig_has(source, "convert")))
        command->convert_src = TRIG_NOW;
    else
        command->convert_arg = convert_interval_ns(source, share_ns);
    return true;
}

/* The test edits the command, and all times come from what it leaves. */
static bool negotiate(comedi_cmd *command, comedi_t *board, struct error *error)
{
    enum { BAD_SOURCE = 1, BAD_COMBINATION = 2, BAD_CHANNEL_LIST = 5 };

    for (int i = 0; i < COMMAND_TESTS; i++) {
        const int stage = comedi_command_test(board, command);

        if (stage == 0)
            return true;
        if (stage < 0)
            return board_fail(error, "test the board's command");
        if (stage == BAD_CHANNEL_LIST)
            return fail(error, "the board cannot scan these channels together; some boards need "
                               "adjacent inputs from ai0, or one range and reference for all");
        if (stage == BAD_COMBINATION && command->scan_begin_src == TRIG_TIMER) {
            command->convert_src = TRIG_TIMER;
            command->convert_arg = command->scan_begin_arg / command->chanlist_len;
            command->scan_begin_src = TRIG_FOLLOW;
            command->scan_begin_arg = 0;
        } else if (stage == BAD_SOURCE || stage == BAD_COMBINATION) {
            return fail(error, "the board cannot scan without end on its own timer");
        }
    }
    return fail(error, "the board settles on no rate near the one asked for");
}

static bool take_times(struct scan_plan *plan, struct layout *layout, struct error *error)
{
    const comedi_cmd *command = &plan->command;
    const int64_t convert_ns = command->convert_src == TRIG_TIMER ? command->convert_arg : 0;

    plan->period_ns = command->scan_begin_src == TRIG_TIMER ? command->scan_begin_arg
                                                            : convert_ns * command->chanlist_len;
    if (plan->period_ns == 0)
        return fail(error, "the board answers with a scan period of 0");
    layout->rate_hz = (double)NS_PER_S / (double)plan->period_ns;
    for (unsigned k = 0; k < command->chanlist_len; k++)
        layout->columns[plan->columns[k]].delay_s = (double)(k * convert_ns) / NS_PER_S;
    return true;
}

/* The size outlives the process that set it, so it is always set. A full buffer must fit the
 * daemon's ring with room to spare, hence the half. */
static bool set_buffer(const struct scan_plan *plan, comedi_t *board,
                       const struct rig_section *source, double rate_hz, struct error *error)
{
    const double span_s = fmax(rig_number(source, "buffer") / 2, 4 * rig_number(source, "block"));
    const double wanted = fmax(span_s * rate_hz * (double)plan->scan_size, MIN_BUFFER_SIZE);
    const int most = comedi_get_max_buffer_size(board, plan->command.subdev);

    if (most <= 0 ||
        comedi_set_buffer_size(board, plan->command.subdev, (unsigned)fmin(wanted, most)) < 0)
        return board_fail(error, "size the board's buffer");
    return true;
}

bool scan_plan_make(struct scan_plan *plan, comedi_t *board, const struct rig *rig,
                    const struct rig_inputs *inputs, struct layout *layout, struct error *error)
{
    const struct rig_section *source = rig_section(rig, "source", NULL);
    const double asked_hz = rig_number(source, "rate");

    *plan = (struct scan_plan){.command.chanlist = plan->channels};
    *layout = (struct layout){0};
    if (!claim_inputs(plan, board, error))
        return fail_within(error, "%s", board_input_device(rig));
    if (!add_inputs(plan, board, rig, inputs, layout, error))
        return false;
    plan->scan_size = plan->sample_size * plan->command.chanlist_len;
    if (!draft_command(&plan->command, board, source, error) ||
        !negotiate(&plan->command, board, error) || !take_times(plan, layout, error) ||
        !set_buffer(plan, board, source, layout->rate_hz, error))
        return fail_within(error, "%s", board_input_device(rig));
    if (fabs(layout->rate_hz / asked_hz - 1) > 0.05)
        log_warning("the board scans at %g Hz, not at the %g Hz asked for", layout->rate_hz,
                    asked_hz);
    return true;
}
