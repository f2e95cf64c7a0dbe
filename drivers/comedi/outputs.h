/* A board's analog outputs and digital lines. They keep their values when it is closed. */
#pragma once
#include "drivers/comedi/converter.h"

struct analog_output {
    struct board_channel at;
    struct converter converter;
};

/* Claims the output, in the section's `range` and `unipolar`, and writes nothing yet. */
MUST_CHECK bool analog_output_open(comedi_t *board, struct terminal terminal,
                                   const struct rig_section *section,
                                   const comedi_calibration_t *calibration,
                                   struct analog_output *output, struct error *error);
MUST_CHECK bool analog_output_write(comedi_t *board, const struct analog_output *output,
                                    double volts, struct error *error);

struct digital_line {
    struct terminal terminal;
    struct board_channel at;
    bool is_output;
};

/* An output is claimed, and is low from the moment that it becomes one. */
MUST_CHECK bool digital_line_open(comedi_t *board, struct terminal terminal, bool is_output,
                                  struct digital_line *line, struct error *error);

/* Some ports turn a whole group of lines at once, so ask this once all are open. */
MUST_CHECK bool digital_line_confirm(comedi_t *board, const struct digital_line *line,
                                     struct error *error);
MUST_CHECK bool digital_line_write(comedi_t *board, const struct digital_line *line, bool high,
                                   struct error *error);
MUST_CHECK bool digital_line_read(comedi_t *board, const struct digital_line *line, bool *high,
                                  struct error *error);
