/* Keys that only a Comedi board needs. */
#include "model/rig/schema.h"

static const struct rig_key source[] = {
    {"convert", KEY_QUANTITY, "s", .min = 1e-8, .max = 1,
     .help = "The time from one channel to the next on a multiplexed board: 10 µs if absent and "
             "the rate allows. Lengthen it if one channel shows a ghost of its neighbour."},
    {"board_calibration", KEY_PATH,
     .help = "The board's own calibration file, if it is not where Comedi's tools put it."},
    {"output_device", KEY_TEXT,
     .help = "The Comedi device with the outputs, the digital lines and the strobe, if that is "
             "not the one that scans."},
    {0},
};

static const struct rig_key channel[] = {
    {"terminal", KEY_TEXT,
     .help = "For a counter of an NI board: where the pulses come, as `pfi8`."},
    {"terminal_b", KEY_TEXT,
     .help = "For a counter of an NI board: the encoder's second track, which gives the sign."},
    {0},
};

const struct rig_key_group board_keys[] = {
    {"source", NAME_NEVER, false, source},
    {"channel", NAME_REQUIRED, true, channel},
    {0},
};
