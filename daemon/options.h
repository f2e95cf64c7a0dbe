/* dynod's command line. */
#pragma once
#include "base/options.h"
#include "drivers/source.h"

enum daemon_task {
    TASK_SERVE,
    TASK_CHECK,
    TASK_PROBE,
    TASK_DOCTOR,
    TASK_SAFE_STOP,
    TASK_KEYS,
    TASK_FIELDS,
    TASK_HELP,
    TASK_VERSION
};

struct daemon_options {
    enum daemon_task task;
    const char *rig_path, *probe_device;
    const char **settings;
    bool once;
    double duration_s; /* Infinite for none. */
    long wait_subscribers;
    struct source_options source;
    char *replay_archive;
    struct arguments arguments;
};

/* Free the options whatever the result. */
MUST_CHECK bool daemon_options_parse(struct daemon_options *options, int argc, char **argv,
                                     struct error *error);
void daemon_options_free(struct daemon_options *options);
void daemon_print_help(FILE *stream);
