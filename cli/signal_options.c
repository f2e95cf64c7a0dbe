#include "cli/signal_options.h"
#include "cli/input_options.h"

const struct option_spec signal_options[] = {
    {"runs", "3-5", "pool these runs of one condition", 0},
    {"propeller", "NAME", "take only the runs of this propeller", 0},
    {"channel", "NAME", "a channel to analyse; may be repeated", 0},
    RECORDING_SPAN_OPTIONS,
    {"dynamometer", "NAME", "the shaft to follow, where there are several", 0},
    {"blades", "N", "the number of blades, if not the rig file's", 0},
    SERIES_OPTIONS,
    ANALYSIS_OUTPUT_OPTIONS,
    {0},
};

bool option_channels(const struct arguments *arguments, const char *option,
                     const char *names[MAX_COLUMNS + 1], struct error *error)
{
    for (size_t i = 0; option_nth(arguments, option, i); i++)
        if (!signal_names_add(names, option_nth(arguments, option, i), error))
            return false;
    return true;
}

bool signal_source_read(struct signal_source *source, const struct invocation *call,
                        struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char *runs = option_text(arguments, "runs");

    if ((runs != NULL) == (arguments->word_count > 0))
        return fail_usage(error, "give one of a run, a file with a time series, and --runs");
    *source =
        (struct signal_source){runs ? runs : arguments->words[0], invocation_archive_path(call),
                               option_text(arguments, "propeller"), call->rig,
                               .dynamometer = option_text(arguments, "dynamometer")};
    return option_channels(arguments, "channel", source->channels, error) &&
           option_integer(arguments, "blades", 1, 50, &source->blades, error) &&
           series_options_read(&source->reading, arguments, error) &&
           recording_span_read(&source->span, arguments, error);
}
