/* The options that `dyno selfprop` and `dyno powering` share. */
#pragma once
#include "analysis/propulsion/propulsion.h"
#include "cli/analysis.h"

// clang-format off
#define PROPULSION_OPTIONS \
    {"open-water", "SOURCE", "the propeller's open-water test: a table, runs or a campaign", 0}, \
    {"degree", "N|auto", "of its polynomials (default auto: 4, or less for few points)", 0}, \
    {"load-degree", "1|2", "n^2 and Q as lines in T (default), or as parabolas", 0}, \
    {"resistance", "TABLE|FORCE", "the towed resistance: a table of V and R, or one force", 0}, \
    {"fd", "FORCE", "the tow force to solve for; 0 is the model's own point", 0}, \
    {"screws", "N", "the loads are those of one of N equal screws", 0}
// clang-format on

/* Defined with `dyno selfprop`. */
MUST_CHECK bool selfprop_settings_read(struct selfprop_settings *settings,
                                       const struct arguments *arguments, struct error *error);
