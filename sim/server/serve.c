#include "sim/server/serve.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "sim/server/commands.h"
#include <signal.h>
#include <sys/prctl.h>

#define LONGEST_WAIT_NS (20 * NS_PER_MS) /* Watchdogs and signals are seen to this often. */

static volatile sig_atomic_t told_to_end;

static void note_signal(int number)
{
    (void)number;
    told_to_end = true;
}

static json_t *announce_address(const char *what, const char *name,
                                const struct socket_address *address)
{
    char text[SOCKET_ADDRESS_TEXT_SIZE];

    socket_address_format(address, text);
    log_info("%s%s on %s", what, name, text);
    return json_from_text(text);
}

static void suggest_settings(const json_t *settings)
{
    const json_t *setting;
    size_t index;

    fputs("dynod", stdout);
    json_array_foreach (settings, index, setting)
        printf(" --set '%s'", json_string_value(setting));
    puts(" -c RIG.ini");
}

/* {scans, commands, links: {NAME: ADDRESS}, settings}; the settings lead a daemon here. */
static void announce(const struct simulator *simulator, const struct command_port *commands,
                     bool as_json)
{
    json_t *scans = announce_address("scans", "", feeder_address(simulator->feeder));
    json_t *links = json_object();
    json_t *settings =
        json_pack("[s s+]", "source.driver=socket", "source.device=", json_string_value(scans));

    for (const struct simulated_link *link = simulator->links;
         link < simulator->links + simulator->link_count; link++) {
        json_t *address = announce_address("link ", link->name, &link->bus->address);

        json_array_append_new(
            settings, json_sprintf("link %s.address=%s", link->name, json_string_value(address)));
        json_object_set_new(links, link->name, address);
    }

    json_t *all = json_pack(
        "{so so? so so}", "scans", scans, "commands",
        commands->listener >= 0 ? announce_address("commands", "", &commands->address) : NULL,
        "links", links, "settings", settings);

    if (as_json) {
        json_dumpf(all, stdout, JSON_COMPACT);
        putchar('\n');
    } else if (simulator->differs_from_rig) {
        suggest_settings(settings);
    }
    fflush(stdout);
    log_info("ready");
    json_decref(all);
}

static bool run_loop(struct simulator *simulator, struct command_port *commands,
                     struct error *error)
{
    struct loop loop = {0};

    while (!told_to_end && !feeder_is_done(simulator->feeder)) {
        const int64_t now_ns = clock_mono_ns();

        loop_begin(&loop, now_ns + LONGEST_WAIT_NS);
        simulator_prepare(simulator, &loop);
        command_port_prepare(commands, &loop);
        loop_wait(&loop);
        if (!simulator_serve(simulator, &loop, now_ns, error))
            return false;
        command_port_serve(commands, &loop, simulator);
    }
    return true;
}

bool serve_rig(const struct rig *rig, const struct simulator_options *options, bool as_json,
               struct error *error)
{
    const struct rig_section *sim = rig_section(rig, "sim", NULL);
    const bool takes_commands = options->free_ports || rig_has(sim, "commands");
    struct socket_address address;
    struct command_port commands;

    signal(SIGPIPE, SIG_IGN);
    signal(SIGINT, note_signal);
    signal(SIGTERM, note_signal);
    prctl(PR_SET_TIMERSLACK, 1); /* Blocks go out when they are due, not 50 µs later. */
    if (options->free_ports
            ? !socket_address_parse(&address, FREE_PORT_ADDRESS, 0, error)
            : !socket_address_of_key(&address, rig, sim, "commands", FREE_PORT_ADDRESS, error))
        return false;

    struct simulator *simulator = simulator_open(rig, options, error);

    if (!simulator)
        return false;

    bool ok = command_port_open(&commands, takes_commands ? &address : NULL, error);

    if (ok) {
        announce(simulator, &commands, as_json);
        ok = run_loop(simulator, &commands, error);
    }
    command_port_close(&commands);
    simulator_close(simulator);
    return ok;
}
