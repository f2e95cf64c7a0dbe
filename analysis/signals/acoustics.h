/* What a spectrum says of hull pressures and of noise, as JSON. */
#pragma once
#include "analysis/signals/spectra.h"

struct acoustics {
    struct propeller_scale model, ship; /* NaN for what is not known. */
    double distance_m;                  /* Of the hydrophone; NaN if not given. */
};

/* Also lets --diameter and --density override what `acoustics->model` holds. */
MUST_CHECK bool acoustics_read_options(struct acoustics *acoustics,
                                       const struct arguments *arguments, struct error *error);

/* The amplitudes at multiples of blade rate; for a pressure, with Kp and the ship's amplitude. */
json_t *acoustics_blade_rate(const struct acoustics *acoustics, const struct spectra *spectra,
                             size_t signal, bool is_pressure);

/* Third-octave levels. `background` may be NULL. */
json_t *acoustics_noise_bands(const struct acoustics *acoustics, const struct welch *noise,
                              const struct welch *background);
