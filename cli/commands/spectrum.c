/* dyno spectrum: spectra, hull pressures and noise. */
#include "analysis/signals/signals.h"

const struct command spectrum_command = {
    .name = "spectrum",
    .group = GROUP_ANALYSIS,
    .summary = "give spectra, blade-rate hull pressures and noise levels",
    .usage = "RUN\n"
             "FILE [-c RIG.ini]",
    .description = "Gives Welch spectra in hertz, or in shaft orders, which stay sharp while the\n"
                   "speed wanders. A channel in Pa gets its coefficients Kp at blade rate; one\n"
                   "named hydrophone gets third-octave levels, with a background run taken off.\n"
                   "Of a run it takes the steady window, unless you choose another span.",
    .example = "dyno spectrum 7 --orders -o spectra.html\n"
               "dyno spectrum 7 --hydrophone hydrophone --background 6 --distance 0.5m",
    .options =
        (const struct option_spec[]){
            {"orders", NULL, "against shaft orders, not hertz", 0},
            {"length", "N", "scans in a block; else about a second's", 0},
            {"revolutions", "N", "revolutions in a block of orders; else up to 16", 0},
            {"hydrophone", "NAME", "a channel to give noise levels of; may be repeated", 0},
            {"background", "RUN|FILE", "the same condition with a dummy hub", 0},
            {"distance", "LENGTH", "from the propeller to the hydrophone, for levels at 1 m", 0},
            {"diameter", "LENGTH", "the propeller's diameter, if not the rig file's", 0},
            {"density", "KG/M3", "the water's density, if not the rig file's", 0},
            {"ship-diameter", "LENGTH", "with --ship-shaft-rate, scales to the ship", 0},
            {"ship-shaft-rate", "RATE", "the ship's shaft speed, as in 120rpm", 0},
            {"ship-density", "KG/M3", "the sea's density; else that at 15 C", 0},
            {0},
        },
    .shared_options = signal_options,
    .max_words = 1,
    .analyse = spectrum_analyse,
};
