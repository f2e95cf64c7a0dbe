#include "daemon/setup.h"
#include "archive/runs.h"
#include "daemon/control/control.h"
#include "daemon/epoch.h"
#include "daemon/live/trigger.h"
#include "model/rig/inputs.h"
#include "model/transition.h"
#include "proto/endpoint.h"
#include "reduce/reducer.h"
#include <string.h>

struct rig *setup_replay_rig(const struct daemon_options *options, const struct rig *local,
                             const json_t *recorded, struct error *error)
{
    struct rig *origin = rig_from_json(recorded, NULL, error);
    struct rig *rig = origin ? rig_for_replay(origin, local, options->settings, error) : NULL;

    rig_free(origin);
    return rig;
}

struct rig *setup_load_rig(const struct daemon_options *options, struct error *error)
{
    struct rig *local = rig_load(options->rig_path, options->settings, error), *rig = NULL;
    struct stored_run run;

    if (!local || !options->replay_archive)
        return local;

    struct archive *archive = archive_open_reader(options->replay_archive, error);
    if (archive && archive_load_run(archive, options->source.replay_run, &run, error)) {
        rig = setup_replay_rig(options, local, run.rig, error);
        stored_run_destroy(&run);
    }
    archive_close(archive);
    rig_free(local);
    return rig;
}

const struct source_driver *setup_source_driver(const struct daemon_options *options,
                                                const struct rig *rig)
{
    static const struct source_driver *const drivers[] = {&comedi_source, &sim_source,
                                                          &socket_source};
    const char *name = rig_text(rig_section(rig, "source", NULL), "driver");

    if (options->replay_archive)
        return &replay_source;
    for (size_t i = 0; name && i < COUNT_OF(drivers); i++)
        if (strcmp(drivers[i]->name, name) == 0)
            return drivers[i];
    return NULL;
}

static bool check_endpoint(const struct rig_section *zmq, const char *key, struct error *error)
{
    const char *endpoint = rig_text(zmq, key);

    if (!endpoint_check(endpoint, error))
        return rig_fail(zmq, key, error, "%s", error->message);
    if (!endpoint_is_loopback(endpoint) && !rig_has(zmq, "keys"))
        return rig_fail(zmq, key, error,
                        "%s is beyond loopback, which needs authentication: make keys with 'dyno "
                        "keygen' and set 'keys'",
                        endpoint);
    return true;
}

static bool check_endpoints(const struct rig *rig, struct error *error)
{
    const struct rig_section *zmq = rig_section(rig, "zmq", NULL);
    const char *control = rig_text(zmq, "control");

    if (!check_endpoint(zmq, "publish", error) || !check_endpoint(zmq, "control", error))
        return false;
    if (strcmp(control, rig_text(zmq, "publish")) == 0 && !strstr(control, ":*"))
        return rig_fail(zmq, "control", error, "must differ from 'publish'");
    return true;
}

/* A board keeps its own time: it can be neither hurried nor held. */
static bool check_pace(const struct daemon_options *options, const struct source_driver *driver,
                       struct error *error)
{
    if (driver == &comedi_source && options->source.speed != 1)
        return fail_usage(error, "--speed needs a simulated or replayed source");
    if (driver == &comedi_source && options->wait_subscribers)
        return fail_usage(error, "--wait-subscribers needs a simulated or replayed source");
    return true;
}

static bool check_inputs(const struct rig *rig, struct error *error)
{
    struct rig_inputs inputs;

    if (!rig_inputs_list(rig, &inputs, error))
        return false;
    if (!inputs.count)
        return fail(error, "%s: there is nothing to record: add a [channel NAME]", rig_path(rig));
    return epoch_check_size(rig, rig_number(rig_section(rig, "source", NULL), "rate"),
                            inputs.count * sizeof(uint16_t), error);
}

bool setup_check(const struct daemon_options *options, const struct rig *rig, struct error *error)
{
    const struct source_driver *driver = setup_source_driver(options, rig);
    struct trigger trigger;

    if (!driver)
        return rig_require(rig_section(rig, "source", NULL), "driver", error);
    if (driver != &replay_source &&
        !(check_inputs(rig, error) && trigger_init(&trigger, rig, error)))
        return false;

    struct setup *setup = driver == &replay_source ? NULL : setup_new(rig, NULL, NULL, error);
    const bool resolves = setup || driver == &replay_source;

    setup_free(setup);
    return resolves && driver->check(rig, error) &&
           (driver == &replay_source || control_check(rig, error)) && check_endpoints(rig, error) &&
           check_pace(options, driver, error);
}
