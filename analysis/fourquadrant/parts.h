/* The parts of `dyno fourquadrant`. Each works on the rows that the first makes. */
#pragma once
#include "analysis/points/points.h"

enum { MODES = 4 };

/* "crash-back (n < 0, V > 0)" for mode 2. */
const char *quadrant_mode_label(int mode);

/* A row for each point. Those at rest, which have no angle, are left out of the set. */
json_t *quadrant_rows(struct point_set *set);
void quadrant_list_rows(const json_t *rows, struct document *document);

/* The diagram against beta, with the Fourier series. `harmonics` is 0 for as many as fit. */
void quadrant_series(const json_t *rows, int harmonics, struct document *document);
void quadrant_plot_modes(const json_t *rows, struct document *document);

struct quadrant_settings {
    double stall_drop;
    double friction_nm, speed; /* For windmilling; the speed is NaN for that of the test. */
};

/* The bollard, locked, zero-thrust and windmilling points, and the stall. */
void quadrant_notable(const json_t *rows, const struct point_set *set,
                      const struct quadrant_settings *settings, struct document *document);
