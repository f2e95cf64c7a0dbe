#include "sim/server/simulator.h"
#include "base/json.h"
#include "base/memory.h"
#include "sim/truth.h"
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

static struct bus *bus_at(const struct simulator *simulator, const struct socket_address *named)
{
    for (const struct simulated_link *link = simulator->links;
         link < simulator->links + simulator->link_count; link++)
        if (link->named.port == named->port && !strcmp(link->named.name, named->name))
            return link->bus;
    return NULL;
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
    link.bus = bus_at(simulator, &link.named);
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

static bool open_feeder(struct simulator *simulator, const struct rig *rig,
                        const struct simulator_options *options, struct error *error)
{
    const struct rig_section *source = rig_section(rig, "source", NULL);
    const bool names_socket =
        rig_has(source, "driver") && !strcmp(rig_text(source, "driver"), "socket");
    struct feeder_options feeder = {.speed = options->speed,
                                    .block_s = rig_number(source, "block"),
                                    .board = simulator->board,
                                    .replay_archive = options->replay_archive,
                                    .replay_run = options->replay_run};

    simulator->differs_from_rig = !names_socket || options->free_ports;
    if (!simulator->differs_from_rig
            ? !socket_address_of_key(&feeder.address, rig, source, "device", DEFAULT_SCAN_ADDRESS,
                                     error)
            : !socket_address_parse(&feeder.address, FREE_PORT_ADDRESS, 0, error))
        return false;
    simulator->feeder = feeder_open(&feeder, error);
    return simulator->feeder != NULL;
}

static bool build(struct simulator *simulator, const struct rig *rig,
                  const struct simulator_options *options, struct error *error)
{
    if (!options->replay_archive && !check_drives(rig, error))
        return false;
    if (!options->replay_archive || rig_next(rig, "link", NULL)) {
        simulator->board = board_new(rig, PLANT_OBEYS_DRIVES, error);
        if (!simulator->board)
            return false;
        problems_log_warnings(&board_plant(simulator->board)->setup->problems);
    }
    rig_foreach (rig, "link", section)
        if (!add_link(simulator, rig, section, options->free_ports, error))
            return false;
    return open_feeder(simulator, rig, options, error);
}

struct simulator *simulator_open(const struct rig *rig, const struct simulator_options *options,
                                 struct error *error)
{
    struct simulator *simulator = allocate(1, sizeof *simulator);

    if (build(simulator, rig, options, error))
        return simulator;
    simulator_close(simulator);
    return NULL;
}

void simulator_close(struct simulator *simulator)
{
    if (!simulator)
        return;
    feeder_close(simulator->feeder);
    for (size_t i = 0; i < simulator->bus_count; i++)
        bus_close(&simulator->buses[i]);
    board_free(simulator->board);
    free(simulator);
}

void simulator_prepare(struct simulator *simulator, struct loop *loop)
{
    feeder_prepare(simulator->feeder, loop);
    for (size_t i = 0; i < simulator->bus_count; i++)
        bus_prepare(&simulator->buses[i], loop);
}

bool simulator_serve(struct simulator *simulator, const struct loop *loop, int64_t waited_ns,
                     struct error *error)
{
    for (size_t i = 0; i < simulator->bus_count; i++)
        bus_serve(&simulator->buses[i], loop);
    for (size_t i = 0; i < simulator->link_count; i++)
        station_update(simulator->links[i].station, waited_ns);
    return feeder_serve(simulator->feeder, loop, error);
}

static void add_plant(json_t *state, const struct plant *plant)
{
    json_t *dynamometers = json_array();
    bool at_rest = plant->carriage.speed == 0;

    for (size_t i = 0; i < plant->shaft_count; i++) {
        json_array_append_new(dynamometers, truth_of_shaft(plant, &plant->shafts[i]));
        at_rest = at_rest && plant->shafts[i].motion.speed == 0;
    }
    json_put_number(state, "t", plant->t_s);
    json_object_update(state, json_array_get(dynamometers, 0));
    json_object_set_new(state, "at_rest", json_boolean(at_rest));
    json_object_set_new(state, "dynamometers", dynamometers);
}

json_t *simulator_state(struct simulator *simulator)
{
    json_t *state = json_object(), *drives = json_object();
    json_int_t writes = 0;

    if (simulator->board)
        add_plant(state, board_plant(simulator->board));
    for (const struct bus *bus = simulator->buses; bus < simulator->buses + simulator->bus_count;
         bus++) {
        for (size_t i = 0; i < bus->station_count; i++) {
            const struct station *station = bus->stations[i];

            writes += (json_int_t)station->writes;
            for (size_t k = 0; k < station->motor_count; k++)
                json_object_set_new(drives, station->motors[k].name,
                                    motor_to_json(&station->motors[k]));
        }
    }
    json_object_set_new(state, "drives", drives);
    json_put_integer(state, "writes", writes);
    return state;
}
