#include "drivers/comedi/converter.h"
#include <math.h>
#include <string.h>
#include <unistd.h>

bool board_calibration_load(comedi_t *board, const struct rig *rig, const char *device,
                            comedi_calibration_t **calibration, struct error *error)
{
    const char *named = rig_text(rig_section(rig, "source", NULL), "board_calibration");
    const bool is_named = named && strcmp(device, board_input_device(rig)) == 0;
    AUTO_FREE char *path = is_named ? copy_text(named) : comedi_get_default_calibration_path(board);

    *calibration = NULL;
    if (!is_named && (!path || access(path, F_OK) != 0))
        return true;

    const comedi_calibration_t *parsed = *calibration = comedi_parse_calibration_file(path);

    if (!parsed)
        return fail(error, "cannot read the board's calibration file %s", path);
    if (parsed->board_name && strcmp(parsed->board_name, comedi_get_board_name(board)) == 0)
        return true;
    board_calibration_free(calibration);
    return fail(error, "%s is not a calibration of this board (%s)", path,
                comedi_get_board_name(board));
}

void board_calibration_free(comedi_calibration_t **calibration)
{
    if (*calibration)
        comedi_cleanup_calibration(*calibration);
    *calibration = NULL;
}

bool converter_choose(comedi_t *board, struct board_channel at, const struct rig_section *section,
                      struct converter *converter, struct error *error)
{
    const double slack = 1 - 1e-3; /* Some boards list 9.999 V for 10 V. */
    const double max_v = rig_number(section, "range");
    const double min_v = rig_flag(section, "unipolar") ? 0 : -max_v;
    double best_span_v = INFINITY;

    for (int i = 0; i < comedi_get_n_ranges(board, at.subdevice, at.channel); i++) {
        const comedi_range *range = comedi_get_range(board, at.subdevice, at.channel, (unsigned)i);

        /* A range with an external reference has a flag in its unit, and is passed over. */
        if (range && range->unit == UNIT_volt && range->min <= min_v * slack &&
            range->max >= max_v * slack && range->max - range->min < best_span_v) {
            best_span_v = range->max - range->min;
            converter->range = (unsigned)i;
        }
    }
    if (isinf(best_span_v))
        return rig_fail(section, "range", error,
                        "the board has no range that holds %g to %g V; `dynod --probe` lists them",
                        min_v, max_v);
    converter->max_code = comedi_get_maxdata(board, at.subdevice, at.channel);
    return true;
}

bool converter_take_nominal(comedi_t *board, struct board_channel at,
                            enum comedi_conversion_direction direction, struct converter *converter,
                            struct error *error)
{
    if (comedi_get_hardcal_converter(board, at.subdevice, at.channel, converter->range, direction,
                                     &converter->polynomial) < 0)
        return board_fail(error, "read the board's range");
    return true;
}

bool converter_calibrate(comedi_t *board, struct board_channel at, unsigned reference,
                         const comedi_calibration_t *calibration,
                         enum comedi_conversion_direction direction, struct converter *converter,
                         struct error *error)
{
    if (board_has_flag(board, at.subdevice, SDF_SOFT_CALIBRATED)) {
        /* Such a board's nominal ranges are several per cent out. */
        if (!calibration)
            return fail(error, "this board needs a calibration file: run comedi_soft_calibrate");
        if (comedi_get_softcal_converter(at.subdevice, at.channel, converter->range, direction,
                                         calibration, &converter->polynomial) < 0)
            return fail(error, "the board's calibration file lacks this channel and range: run "
                               "comedi_soft_calibrate");
        return true;
    }
    if (calibration &&
        comedi_apply_parsed_calibration(board, at.subdevice, at.channel, converter->range,
                                        reference, calibration) < 0)
        return fail(error, "the board's calibration file lacks this channel and range: run "
                           "comedi_calibrate");
    return converter_take_nominal(board, at, direction, converter, error);
}

lsampl_t converter_code(const struct converter *converter, double volts)
{
    const comedi_polynomial_t *polynomial = &converter->polynomial;
    double code = 0;

    for (unsigned k = polynomial->order + 1; k-- > 0;)
        code = code * (volts - polynomial->expansion_origin) + polynomial->coefficients[k];
    return (lsampl_t)fmin(fmax(round(code), 0), converter->max_code);
}
