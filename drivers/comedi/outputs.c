#include "drivers/comedi/outputs.h"
#include <math.h>

bool analog_output_open(comedi_t *board, struct terminal terminal,
                        const struct rig_section *section, const comedi_calibration_t *calibration,
                        struct analog_output *output, struct error *error)
{
    struct error ignored;

    if (!board_find(board, terminal, &output->at, error) ||
        !board_claim(board, output->at.subdevice, error) ||
        !converter_choose(board, output->at, section, &output->converter, error))
        return false;
    /* The speed is measured anyway, and a missing calibration must not stand in a stop's way. */
    return converter_calibrate(board, output->at, AREF_GROUND, calibration, COMEDI_FROM_PHYSICAL,
                               &output->converter, &ignored) ||
           converter_take_nominal(board, output->at, COMEDI_FROM_PHYSICAL, &output->converter,
                                  error);
}

bool analog_output_write(comedi_t *board, const struct analog_output *output, double volts,
                         struct error *error)
{
    if (!isfinite(volts)) /* It would become code 0, which is full astern. */
        return fail(error, "an output's voltage must be finite");
    if (comedi_data_write(board, output->at.subdevice, output->at.channel, output->converter.range,
                          AREF_GROUND, converter_code(&output->converter, volts)) < 0)
        return board_fail(error, "write an analog output");
    return true;
}

static unsigned direction(const struct digital_line *line)
{
    return line->is_output ? COMEDI_OUTPUT : COMEDI_INPUT;
}

bool digital_line_open(comedi_t *board, struct terminal terminal, bool is_output,
                       struct digital_line *line, struct error *error)
{
    *line = (struct digital_line){.terminal = terminal, .is_output = is_output};
    if (!board_find(board, terminal, &line->at, error))
        return false;
    if (is_output && (!board_claim(board, line->at.subdevice, error) ||
                      !digital_line_write(board, line, false, error)))
        return false;
    if (terminal.kind == TERMINAL_DIO &&
        comedi_dio_config(board, line->at.subdevice, line->at.channel, direction(line)) < 0)
        return board_fail(error, "set a digital line's direction");
    return true;
}

bool digital_line_confirm(comedi_t *board, const struct digital_line *line, struct error *error)
{
    unsigned found;

    /* Not every driver can say. */
    if (line->terminal.kind != TERMINAL_DIO ||
        comedi_dio_get_config(board, line->at.subdevice, line->at.channel, &found) < 0 ||
        found == direction(line))
        return true;
    return fail(error,
                "dio%u shares its direction with other lines of its port: put inputs and outputs "
                "on different ports",
                line->terminal.number);
}

bool digital_line_write(comedi_t *board, const struct digital_line *line, bool high,
                        struct error *error)
{
    unsigned bits = high;

    if (comedi_dio_bitfield2(board, line->at.subdevice, 1, &bits, line->at.channel) < 0)
        return board_fail(error, "write a digital line");
    return true;
}

bool digital_line_read(comedi_t *board, const struct digital_line *line, bool *high,
                       struct error *error)
{
    unsigned bits = 0;

    if (comedi_dio_bitfield2(board, line->at.subdevice, 0, &bits, line->at.channel) < 0)
        return board_fail(error, "read a digital line");
    *high = bits & 1;
    return true;
}
