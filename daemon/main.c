/* dynod: reads the command line and the rig file, and does the task that they ask for. */
#include "base/log.h"
#include "base/version.h"
#include "daemon/control/control.h"
#include "daemon/daemon.h"
#include "daemon/doctor.h"
#include "daemon/startup.h"
#include "drivers/comedi/probe.h"
#include "model/reference.h"
#include "model/rig/reference.h"
#include <errno.h>
#include <gsl/gsl_errno.h>
#include <string.h>

/* Logs them in order, but for the last error: that is the failure that it returns. */
static bool report_problems(const struct problems *problems, struct error *error)
{
    bool has_error = false, is_usage = false;

    problems_log_warnings(problems);
    for (size_t i = 0; i < problems->count; i++) {
        const struct problem *problem = &problems->items[i];

        if (problem->is_warning)
            continue;
        if (has_error)
            log_error("%s", error->message);
        has_error = true;
        is_usage |= problem->is_usage;
        error_set(error, is_usage, "%s", problem->message);
    }
    return !has_error;
}

static bool use_setup(const struct daemon_options *options, struct error *error)
{
    struct problems problems = {0};
    struct setup *setup = startup_load(options, &problems);
    bool done = report_problems(&problems, error);

    if (done && options->task == TASK_CHECK)
        printf("%s is valid\n", options->rig_path);
    else if (done && options->task == TASK_DOCTOR)
        done = doctor_examine(setup, stdout) || fail(error, "something needs mending");
    else if (done)
        done = daemon_run(options, setup, error);
    setup_free(setup);
    problems_destroy(&problems);
    return done;
}

static bool probe(const struct daemon_options *options, struct error *error)
{
    struct rig *rig = NULL;
    const char *device = options->probe_device;

    if (options->rig_path && !(rig = rig_load(options->rig_path, options->settings, error)))
        return false;
    if (rig && !device)
        device = rig_text(rig_section(rig, "source", NULL), "device");

    const bool done = comedi_probe(device, stdout, error);

    rig_free(rig);
    return done;
}

/* A motor is only ever sent a stop, so it can do without a bad line. Any other section is kept
 * whole or not at all: a default in a bad line's place could reach the wrong unit, or set the
 * wrong pressure. */
static bool is_motor(const char *kind, const char *name)
{
    return strcmp(kind, "drive") == 0 && role_of_channel(name) != ROLE_PRESSURE;
}

/* The rig file may be in the middle of an edit when the daemon dies. So this stops the drives by
 * what can be read of it, and fails afterwards if that was not all. */
static bool safe_stop(const struct daemon_options *options, struct error *error)
{
    struct rig *rig = rig_load(options->rig_path, options->settings, error);
    const bool is_whole = rig != NULL;
    struct error trouble;

    if (!rig && !(rig = rig_salvage(options->rig_path, options->settings, is_motor, &trouble)))
        return fail_within(error, "no drive was stopped");

    const bool stopped = control_safe_stop(rig, is_whole ? error : &trouble);

    rig_free(rig);
    if (is_whole)
        return stopped;
    if (!stopped)
        log_error("%s", trouble.message);
    return fail_within(error, "the stop went by only a part of the rig file");
}

static bool do_task(const struct daemon_options *options, struct error *error)
{
    switch (options->task) {
    case TASK_HELP:
        daemon_print_help(stdout);
        return true;
    case TASK_VERSION:
        puts("dynod " PROPDYNO_VERSION);
        return true;
    case TASK_KEYS:
        rig_print_reference(stdout);
        return true;
    case TASK_FIELDS:
        model_print_reference(stdout);
        return true;
    case TASK_SAFE_STOP:
        return safe_stop(options, error);
    case TASK_PROBE:
        return probe(options, error);
    default:
        return use_setup(options, error);
    }
}

int main(int argc, char **argv)
{
    struct daemon_options options;
    struct error error = {0};

    log_set_program("dynod");
    gsl_set_error_handler_off();
    const bool done = daemon_options_parse(&options, argc, argv, &error) &&
                      do_task(&options, &error) &&
                      ((fflush(stdout) == 0 && !ferror(stdout)) ||
                       fail(&error, "cannot write the result: %s", strerror(errno)));
    if (!done)
        log_error("%s%s", error.message, error.is_usage ? " (see 'dynod --help')" : "");
    daemon_options_free(&options);
    log_flush();
    return done ? 0 : error.is_usage ? 2 : 1;
}
