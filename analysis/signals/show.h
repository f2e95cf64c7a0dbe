/* The tables and plots of angles and spectra, made from their results' lists of channels. */
#pragma once
#include "document/plot.h"

void angles_show(struct document *document, const json_t *channels);
void spectrum_show(struct document *document, const json_t *result);
void spectrum_list_lines(struct document *document, const json_t *result); /* For a .csv file. */

/* A plot whose file's name ends with the channel's, and whose y axis is "QUANTITY [UNIT]". */
struct plot *channel_plot(struct document *document, const json_t *channel, struct plot_spec spec,
                          const char *unit);
