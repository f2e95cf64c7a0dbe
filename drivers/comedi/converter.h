/* A converter's ranges, and the board's own calibration between codes and volts. */
#pragma once
#include "drivers/comedi/board.h"

struct converter {
    unsigned range; /* Comedi's index. */
    lsampl_t max_code;
    comedi_polynomial_t polynomial;
};

/* Reads [source] board_calibration, or else the file that Comedi's calibration tools leave.
 * The calibration is NULL where there is none. */
MUST_CHECK bool board_calibration_load(comedi_t *board, const struct rig *rig, const char *device,
                                       comedi_calibration_t **calibration, struct error *error);
void board_calibration_free(comedi_calibration_t **calibration);

/* Chooses the narrowest range that holds the section's `range` and `unipolar`. */
MUST_CHECK bool converter_choose(comedi_t *board, struct board_channel at,
                                 const struct rig_section *section, struct converter *converter,
                                 struct error *error);

/* Fills the polynomial from the range's ends alone. */
MUST_CHECK bool converter_take_nominal(comedi_t *board, struct board_channel at,
                                       enum comedi_conversion_direction direction,
                                       struct converter *converter, struct error *error);

/* Fills the polynomial. A board that is calibrated in hardware has its trim converters set. */
MUST_CHECK bool converter_calibrate(comedi_t *board, struct board_channel at, unsigned reference,
                                    const comedi_calibration_t *calibration,
                                    enum comedi_conversion_direction direction,
                                    struct converter *converter, struct error *error);

/* The nearest code for an output's finite voltage, never beyond the converter's ends. */
lsampl_t converter_code(const struct converter *converter, double volts);
