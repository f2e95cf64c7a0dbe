/* The steps of setup_resolve. For model/ alone. */
#pragma once
#include "model/setup.h"

/* A setup in the making. An error that leaves no way to reduce the scans goes straight into the
 * setup's problems. A slip does leave one, so a stored run may have it. */
struct resolver {
    struct setup *setup;
    const struct rig *rig;
    bool has_data; /* The layout is that of real scans. */
    struct problems slips;
    struct error error; /* Scratch. */
};

void resolve_channels(struct resolver *resolver);     /* From the scaler's layout. */
void resolve_facility(struct resolver *resolver);     /* The water, the tunnel and the hull. */
void resolve_dynamometers(struct resolver *resolver); /* After those two. */

MUST_CHECK bool resolve_tares(struct dynamometer *dynamometer, const struct rig_section *section,
                              struct error *error);
