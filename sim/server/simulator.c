#include "sim/server/simulator.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include <modbus.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#define LONGEST_WAIT_NS (20 * NS_PER_MS) /* Watchdogs and signals are seen to this often. */

static volatile sig_atomic_t told_to_end;

static void note_signal(int number)
{
    (void)number;
    told_to_end = true;
}

static bool read_address(struct socket_address *address, const struct rig *rig,
                         const struct rig_section *section, struct error *error)
{
    struct error cause;

    if (!rig_require(section, "address", error))
        return false;
    if (!strstr(rig_text(section, "address"), "://"))
        return socket_address_of_key(address, rig, section, "address", NULL, error);
    return socket_address_parse(address, rig_text(section, "address"), MODBUS_TCP_DEFAULT_PORT,
                                &cause) ||
           rig_fail(section, "address", error, "%s", cause.message);
}

/* Links with one address share a bus, and with one unit too, a station. */
static bool add_link(struct simulator *simulator, const struct rig *rig,
                     const struct rig_section *section, bool free_ports, struct error *error)
{
    struct simulated_link link = {.name = rig_section_name(section)};
    struct error cause;

    if (simulator->link_count == SIMULATOR_MAX_LINKS)
        return rig_fail(section, NULL, error, "there are at most %d links", SIMULATOR_MAX_LINKS);
    if (!read_address(&link.named, rig, section, error))
        return false;
    for (const struct simulated_link *other = simulator->links;
         other < simulator->links + simulator->link_count; other++)
        if (other->named.port == link.named.port && !strcmp(other->named.name, link.named.name))
            link.bus = other->bus;
    if (!link.bus) {
        link.bus = &simulator->buses[simulator->bus_count++];
        if (!bus_open(link.bus, &link.named, free_ports, &cause))
            return rig_fail(section, "address", error, "%s", cause.message);
    }
    link.station = bus_station(link.bus, (int)rig_number(section, "unit"));
    if (!link.station) {
        link.station = allocate(1, sizeof *link.station);
        link.bus->stations[link.bus->station_count++] = link.station;
    }
    simulator->links[simulator->link_count++] = link;
    return station_add_link(link.station, rig, section, simulator->board, error);
}

static bool check_drives(const struct rig *rig, struct error *error)
{
    rig_foreach (rig, "drive", drive) {
        if (!strcmp(rig_text(drive, "profile"), "analog"))
            return rig_fail(drive, "profile", error, "the simulator has no analog outputs");
        if (!rig_require(drive, "link", error))
            return false;
        if (!rig_section_exists(rig_section(rig, "link", rig_text(drive, "link"))))
            return rig_fail(drive, "link", error, "there is no [link %s]", rig_text(drive, "link"));
    }
    return true;
}

static bool open_simulator(struct simulator *simulator, const struct rig *rig,
                           const struct simulator_options *options, struct error *error)
{
    const struct rig_section *sim = rig_section(rig, "sim", NULL);
    struct socket_address *commands = &simulator->command_address;

    if (options->free_ports
            ? !socket_address_parse(commands, FREE_PORT_ADDRESS, 0, error)
            : !socket_address_of_key(commands, rig, sim, "commands", FREE_PORT_ADDRESS, error))
        return false;
    if (!options->replay_archive && !check_drives(rig, error))
        return false;
    if (!options->replay_archive || rig_next(rig, "link", NULL)) {
        simulator->board = board_new(rig, PLANT_OBEYS_DRIVES, error);
        if (!simulator->board)
            return false;
        problems_log_warnings(&simulator->board->setup->problems);
    }
    rig_foreach (rig, "link", section)
        if (!add_link(simulator, rig, section, options->free_ports, error))
            return false;
    if (!feeder_open(&simulator->feeder, rig, options, simulator->board, error))
        return false;
    if (!options->free_ports && !rig_has(sim, "commands"))
        return true;
    simulator->command_listener = socket_listen(commands, error);
    return simulator->command_listener >= 0;
}

static void close_simulator(struct simulator *simulator)
{
    socket_stop_listening(simulator->command_listener, &simulator->command_address);
    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        loop_close(&simulator->callers[i].fd);
    feeder_close(&simulator->feeder);
    for (size_t i = 0; i < simulator->bus_count; i++)
        bus_close(&simulator->buses[i]);
    board_free(simulator->board);
}

static json_t *announce_address(const char *what, const char *name,
                                const struct socket_address *address)
{
    char text[SOCKET_ADDRESS_TEXT_SIZE];

    socket_address_format(address, text);
    log_info("%s%s on %s", what, name, text);
    return json_from_text(text);
}

/* {scans, commands, links: {NAME: ADDRESS}, settings}; the settings lead a daemon here. */
static void announce(const struct simulator *simulator, bool as_json)
{
    json_t *scans = announce_address("scans", "", &simulator->feeder.address);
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

    json_auto_t *all = json_pack("{so so? so so}", "scans", scans, "commands",
                                 simulator->command_listener >= 0
                                     ? announce_address("commands", "", &simulator->command_address)
                                     : NULL,
                                 "links", links, "settings", settings);

    if (as_json) {
        json_dumpf(all, stdout, JSON_COMPACT);
        putchar('\n');
    } else if (simulator->feeder.differs_from_rig) {
        fputs("dynod", stdout);
        for (size_t i = 0; i < json_array_size(settings); i++)
            printf(" --set '%s'", json_string_value(json_array_get(settings, i)));
        puts(" -c RIG.ini");
    }
    fflush(stdout);
    log_info("ready");
}

/* Watchdogs go by a time from before the wait. All that masters had sent by then is heard first, so
 * a simulator that was itself held up trips none. */
static bool take_turn(struct simulator *simulator, struct error *error)
{
    const int64_t began_ns = clock_mono_ns();
    struct loop loop = {.wake_ns = began_ns + LONGEST_WAIT_NS};

    feeder_prepare(&simulator->feeder, &loop);
    for (size_t i = 0; i < simulator->bus_count; i++)
        bus_prepare(&simulator->buses[i], &loop);
    loop_watch(&loop, simulator->command_listener, POLLIN);
    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        loop_watch(&loop, simulator->callers[i].fd, POLLIN);
    loop_wait(&loop);

    for (size_t i = 0; i < simulator->bus_count; i++)
        bus_serve(&simulator->buses[i], &loop);
    for (size_t i = 0; i < simulator->link_count; i++)
        station_update(simulator->links[i].station, began_ns);
    if (!feeder_serve(&simulator->feeder, &loop, error))
        return false;
    commands_serve(simulator, &loop);
    return true;
}

bool simulator_run(const struct rig *rig, const struct simulator_options *options,
                   struct error *error)
{
    AUTO(close_simulator)
    struct simulator simulator = {.feeder = {.listener = -1, .daemon = -1}, .command_listener = -1};
    const struct feeder *feeder = &simulator.feeder;

    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        simulator.callers[i].fd = -1;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGINT, note_signal);
    signal(SIGTERM, note_signal);
    prctl(PR_SET_TIMERSLACK, 1); /* Blocks go out when they are due, not 50 µs later. */
    if (!open_simulator(&simulator, rig, options, error))
        return false;
    announce(&simulator, options->as_json);
    while (!told_to_end && !(feeder->has_ended && feeder->sent == feeder->queued))
        if (!take_turn(&simulator, error))
            return false;
    return true;
}
