/* dynod: reads the command line and the rig file, and does the task that they ask for. */
#include "base/log.h"
#include "base/version.h"
#include "daemon/daemon.h"
#include "daemon/doctor.h"
#include "daemon/safe_stop.h"
#include "daemon/setup.h"
#include "drivers/comedi/probe.h"
#include "model/reference.h"
#include "model/rig/reference.h"
#include <gsl/gsl_errno.h>

static bool do_with_rig(const struct daemon_options *options, const struct rig *rig,
                        struct error *error)
{
    switch (options->task) {
    case TASK_PROBE:
        return comedi_probe(options->probe_device
                                ? options->probe_device
                                : rig_text(rig_section(rig, "source", NULL), "device"),
                            stdout, error);
    case TASK_CHECK:
        return setup_check(options, rig, error) && printf("%s is valid\n", options->rig_path) > 0;
    case TASK_DOCTOR:
        return setup_check(options, rig, error) &&
               (doctor_examine(rig, stdout) || fail(error, "something needs mending"));
    default:
        return setup_check(options, rig, error) && daemon_serve(options, rig, error);
    }
}

static bool do_task(const struct daemon_options *options, struct error *error)
{
    if (options->task == TASK_HELP)
        daemon_print_help(stdout);
    else if (options->task == TASK_VERSION)
        puts("dynod " PROPDYNO_VERSION);
    else if (options->task == TASK_KEYS)
        rig_print_reference(stdout);
    else if (options->task == TASK_FIELDS)
        model_print_reference(stdout);
    if (options->task >= TASK_KEYS)
        return true;
    if (options->task == TASK_SAFE_STOP)
        return safe_stop_by_file(options->rig_path, options->settings, error);
    if (!options->rig_path)
        return comedi_probe(options->probe_device, stdout, error);

    struct rig *rig = setup_load_rig(options, error);
    const bool done = rig && do_with_rig(options, rig, error);
    rig_free(rig);
    return done;
}

int main(int argc, char **argv)
{
    struct daemon_options options;
    struct error error = {0};

    log_set_program("dynod");
    gsl_set_error_handler_off();
    const bool done =
        daemon_options_parse(&options, argc, argv, &error) && do_task(&options, &error);
    if (!done)
        log_error("%s%s", error.message, error.is_usage ? " (see 'dynod --help')" : "");
    daemon_options_free(&options);
    log_flush();
    return done ? 0 : error.is_usage ? 2 : 1;
}
