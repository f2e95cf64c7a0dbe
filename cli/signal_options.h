/* The options that `dyno angles` and `dyno spectrum` share. */
#pragma once
#include "analysis/signals/signals.h"
#include "cli/analysis.h"

extern const struct option_spec signal_options[];

/* From those, and from the command's RUN or FILE. */
MUST_CHECK bool signal_source_read(struct signal_source *source, const struct invocation *call,
                                   struct error *error);

/* Adds the values of a repeated option to a list of channels. */
MUST_CHECK bool option_channels(const struct arguments *arguments, const char *option,
                                const char *names[MAX_COLUMNS + 1], struct error *error);
