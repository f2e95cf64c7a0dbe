/* Scalers from the text of a rig file, for the tests of calib/. */
#pragma once
#include "model/setup.h"
#include "tests/unit/unit.h"
#include <stdlib.h>

/* For the rig's own inputs if `layout` is NULL. NULL, with the error, if the rig is refused. */
static inline struct scaler *try_scaler(const char *text, const struct layout *layout,
                                        struct error *error)
{
    static struct scaler scaler;
    struct rig *rig = rig_parse("rig.ini", text, NULL, error);

    if (!rig)
        return NULL;
    struct setup *setup = setup_new(rig, layout, NULL, error);
    const bool made = setup != NULL;

    if (made)
        scaler = setup->scaler;
    setup_free(setup);
    rig_free(rig);
    return made ? &scaler : NULL;
}

/* Valid until the next call. */
static inline struct scaler *make_scaler(const char *text, const struct layout *layout)
{
    struct error error;
    struct scaler *scaler = try_scaler(text, layout, &error);

    if (!scaler) {
        print_error("%s\n", error.message);
        abort();
    }
    return scaler;
}

/* The code of a 16-bit converter of ±10 V. */
static inline uint16_t code_of(double volts)
{
    return (uint16_t)fmin(fmax(round((volts + 10) / 20 * 65535), 0), 65535);
}

/* From 0 up to 1; seeded by its state. */
static inline double random_fraction(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-53;
}
