/* dyno spectrum: spectra, hull pressures and noise. */
#include "cli/analysis.h"
#include "hydro/welch.h"

static bool analyse(const struct invocation *call, struct document *document, struct error *error)
{
    struct spectrum_settings settings = spectrum_defaults;
    struct signal_source source;
    const struct option_target targets[] = {
        {"orders", .given = &settings.in_orders},
        {"output", .given = &settings.with_lines},
        {"length", .integer = &settings.length, WELCH_MIN_LENGTH, WELCH_MAX_LENGTH},
        {"revolutions", .integer = &settings.revolutions, 2, 1024},
        {"background", .text = &settings.background},
        {"distance", .quantity = &settings.distance_m, "m"},
        {"diameter", .quantity = &settings.model.diameter_m, "m"},
        {"density", .quantity = &settings.model.rho, "kg/m3"},
        {"ship-diameter", .quantity = &settings.ship.diameter_m, "m"},
        {"ship-shaft-rate", .quantity = &settings.ship.n, "1/s"},
        {"ship-density", .quantity = &settings.ship.rho, "kg/m3"},
        {0},
    };

    return signal_source_read(&source, call, error) &&
           options_read(&call->arguments, targets, error) &&
           option_channels(&call->arguments, "hydrophone", settings.hydrophones, error) &&
           spectrum_analyse(&source, &settings, document, error);
}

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
    .analyse = analyse,
};
