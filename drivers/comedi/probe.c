/* What a board offers, in the rig file's names. */
#include "drivers/comedi/board.h"
#include <math.h>
#include <unistd.h>

enum { MAX_BOARDS = 48 }; /* The kernel's. */

static const char *const purposes[] = {
    [TERMINAL_AI] = "analog inputs",  [TERMINAL_AO] = "analog outputs",
    [TERMINAL_DI] = "digital inputs", [TERMINAL_DO] = "digital outputs",
    [TERMINAL_DIO] = "digital lines", [TERMINAL_PFI] = "counter terminals",
    [TERMINAL_COUNTER] = "counters",
};

static void print_ranges(comedi_t *board, unsigned subdevice, FILE *out)
{
    fputs("    ranges:", out);
    for (int i = 0; i < comedi_get_n_ranges(board, subdevice, 0); i++) {
        const comedi_range *range = comedi_get_range(board, subdevice, 0, (unsigned)i);

        if (!range)
            continue;
        fputs(i ? ", " : " ", out);
        if (range->min == -range->max)
            fprintf(out, "±%g", range->max);
        else
            fprintf(out, "%g to %g", range->min, range->max);
        fputs(range->unit == UNIT_volt ? " V"
              : range->unit == UNIT_mA ? " mA"
                                       : " times an external reference",
              out);
    }
    fputc('\n', out);
}

static void print_analog_inputs(comedi_t *board, unsigned subdevice, FILE *out)
{
    fprintf(out, "    references:%s%s%s%s\n",
            board_has_flag(board, subdevice, SDF_GROUND) ? " ground" : "",
            board_has_flag(board, subdevice, SDF_COMMON) ? " common" : "",
            board_has_flag(board, subdevice, SDF_DIFF) ? " differential" : "",
            board_has_flag(board, subdevice, SDF_OTHER) ? " other" : "");
    if (board_has_flag(board, subdevice, SDF_CMD_READ))
        fprintf(out, "    timed by the board, with a buffer of up to %d KiB\n",
                comedi_get_max_buffer_size(board, subdevice) / 1024);
    else
        fputs("    single readings only: it cannot be a source\n", out);
    if (board_has_flag(board, subdevice, SDF_SOFT_CALIBRATED))
        fputs("    needs a calibration file from comedi_soft_calibrate\n", out);
}

static void print_subdevice(comedi_t *board, unsigned subdevice, unsigned numbered[], FILE *out)
{
    unsigned count;
    const enum terminal_kind kind = board_terminals(board, subdevice, &count);
    const bool is_analog = kind == TERMINAL_AI || kind == TERMINAL_AO;

    if (kind == TERMINAL_NONE || count == 0)
        return;
    fprintf(out, "  subdevice %u, %s: %s%u", subdevice, purposes[kind], terminal_prefix(kind),
            numbered[kind]);
    numbered[kind] += count;
    if (count > 1)
        fprintf(out, " to %s%u", terminal_prefix(kind), numbered[kind] - 1);
    if (is_analog || kind == TERMINAL_COUNTER)
        fprintf(out, ", %.0f bits", log2(comedi_get_maxdata(board, subdevice, 0) + 1.0));
    fputs(board_has_flag(board, subdevice, SDF_BUSY | SDF_LOCKED) ? " (in use)\n" : "\n", out);
    if (is_analog)
        print_ranges(board, subdevice, out);
    if (kind == TERMINAL_AI)
        print_analog_inputs(board, subdevice, out);
}

static bool print_board(const char *device, FILE *out, struct error *error)
{
    comedi_t *board = board_open(device, error);
    unsigned numbered[COUNT_OF(purposes)] = {0};

    if (!board)
        return false;
    fprintf(out, "%s: %s (driver %s)\n", device, comedi_get_board_name(board),
            comedi_get_driver_name(board));
    for (int i = 0; i < comedi_get_n_subdevices(board); i++)
        print_subdevice(board, (unsigned)i, numbered, out);
    if (!board_has_ni_counters(board) || numbered[TERMINAL_COUNTER] == 0)
        fputs("  no hardware counter that can time a strobe\n", out);
    comedi_close(board);
    return true;
}

bool comedi_probe(const char *device_or_null, FILE *out, struct error *error)
{
    bool found = false;

    if (device_or_null)
        return print_board(device_or_null, out, error);
    error_set(error, false,
              "there is no Comedi device such as " DEFAULT_BOARD
              ": is the board plugged in and its driver loaded?");
    for (int minor = 0; minor < MAX_BOARDS; minor++) {
        char device[32];

        snprintf(device, sizeof device, "/dev/comedi%d", minor);
        if (access(device, F_OK) != 0)
            continue;
        if (print_board(device, out, error))
            found = true;
        else
            fprintf(out, "%s\n", error->message);
    }
    return found;
}
