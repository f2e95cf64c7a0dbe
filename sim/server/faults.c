#include "sim/server/faults.h"
#include "base/clock.h"
#include "base/text.h"
#include <string.h>

enum fault_kind {
    FAULT_JAM,
    FAULT_WIRE,
    FAULT_DEAD,
    FAULT_TACHOMETER,
    FAULT_DRIVE,
    FAULT_RUNAWAY,
    FAULT_INTERLOCK,
    FAULT_SILENT,
    FAULT_SLOW,
    FAULT_EXCEPTION,
    FAULT_SHORT,
    FAULT_RESTART,
    FAULT_SCANS,
    FAULT_UNPLUG,
};

/* Each gives how many targets it found. */
typedef unsigned fault_switch(struct simulator *simulator, enum fault_kind kind,
                              const struct fault_order *order);

static bool is_target(const struct fault_order *order, const char *name)
{
    return !order->target || !strcasecmp(order->target, name);
}

static unsigned switch_shafts(struct simulator *simulator, enum fault_kind kind,
                              const struct fault_order *order)
{
    struct plant *plant = simulator->board ? board_plant(simulator->board) : NULL;
    unsigned found = 0;

    (void)kind;
    for (size_t i = 0; plant && i < plant->shaft_count; i++) {
        if (is_target(order, plant->shafts[i].of->id)) {
            plant->shafts[i].jammed = order->on;
            found++;
        }
    }
    return found;
}

static unsigned switch_sensors(struct simulator *simulator, enum fault_kind kind,
                               const struct fault_order *order)
{
    const enum sensor_fault fault = kind == FAULT_WIRE   ? SENSOR_BROKEN_WIRE
                                    : kind == FAULT_DEAD ? SENSOR_DEAD
                                                         : SENSOR_LOST;
    struct sim_sensor *sensor;
    unsigned found = 0;

    for (size_t i = 0; simulator->board && (sensor = board_sensor(simulator->board, i)); i++) {
        if (!is_target(order, sensor->channel) ||
            (fault == SENSOR_LOST && !order->target && order->on && sensor->role != ROLE_SHAFT))
            continue;
        if (order->on || sensor->fault == fault)
            sensor->fault = order->on ? fault : SENSOR_SOUND;
        found++;
    }
    return found;
}

static unsigned switch_motors(struct simulator *simulator, enum fault_kind kind,
                              const struct fault_order *order)
{
    unsigned found = 0;

    for (size_t i = 0; i < simulator->link_count; i++) {
        struct station *station = simulator->links[i].station;

        for (struct motor *motor = station->motors; motor < station->motors + station->motor_count;
             motor++) {
            if (!is_target(order, motor->name))
                continue;
            if (kind == FAULT_DRIVE)
                motor_set_fault(motor, order->on);
            else
                motor->runs_away = order->on;
            found++;
        }
    }
    return found;
}

static unsigned switch_interlocks(struct simulator *simulator, enum fault_kind kind,
                                  const struct fault_order *order)
{
    unsigned found = 0;

    (void)kind;
    for (size_t i = 0; i < simulator->link_count; i++) {
        struct station *station = simulator->links[i].station;

        for (size_t k = 0; k < station->switch_count; k++) {
            if (is_target(order, station->switches[k].name)) {
                station_set_switch(station, &station->switches[k], order->on);
                found++;
            }
        }
    }
    return found;
}

static void switch_link(const struct simulated_link *link, enum fault_kind kind,
                        const struct fault_order *order)
{
    const int64_t duration_ns = order->on ? (int64_t)(order->seconds * 1e9) : 0;
    struct station *station = link->station;

    if (kind == FAULT_SILENT)
        station->is_silent = order->on;
    if (kind == FAULT_SLOW)
        station->delay_ns = duration_ns;
    if (kind == FAULT_EXCEPTION)
        station->refuses = order->on;
    if (kind == FAULT_SHORT)
        station->cuts_replies = order->on;
    if (kind == FAULT_RESTART)
        station->down_until_ns = clock_mono_ns() + duration_ns;
    if (kind == FAULT_RESTART && order->on) {
        bus_drop_connections(link->bus);
        station_power_up(station);
    }
}

static unsigned switch_links(struct simulator *simulator, enum fault_kind kind,
                             const struct fault_order *order)
{
    unsigned found = 0;

    for (size_t i = 0; i < simulator->link_count; i++) {
        if (is_target(order, simulator->links[i].name)) {
            switch_link(&simulator->links[i], kind, order);
            found++;
        }
    }
    return found;
}

static unsigned switch_feeder(struct simulator *simulator, enum fault_kind kind,
                              const struct fault_order *order)
{
    if (order->target)
        return 0;
    (kind == FAULT_SCANS ? feeder_set_silent : feeder_set_unplugged)(simulator->feeder, order->on);
    return 1;
}

static const struct {
    const char *name, *target, *help;
    fault_switch *apply;
} kinds[] = {
    [FAULT_JAM] = {"jam", "DYNAMOMETER", "the shaft stops dead", switch_shafts},
    [FAULT_WIRE] = {"wire", "CHANNEL", "a broken wire: the signal goes to its rail",
                    switch_sensors},
    [FAULT_DEAD] = {"dead", "CHANNEL", "the signal freezes, without noise", switch_sensors},
    [FAULT_TACHOMETER] = {"tachometer", "CHANNEL", "the shaft's signal shows rest", switch_sensors},
    [FAULT_DRIVE] = {"drive", "DRIVE", "the drive stops and reports a fault", switch_motors},
    [FAULT_RUNAWAY] = {"runaway", "DRIVE", "it makes for 150 % of its max", switch_motors},
    [FAULT_INTERLOCK] = {"interlock", "INTERLOCK", "the contact opens", switch_interlocks},
    [FAULT_SILENT] = {"silent", "LINK", "the PLC neither obeys nor answers", switch_links},
    [FAULT_SLOW] = {"slow", "LINK", "it answers late, by 1 s or the time given", switch_links},
    [FAULT_EXCEPTION] = {"exception", "LINK", "it refuses every request", switch_links},
    [FAULT_SHORT] = {"short", "LINK", "its replies lack their last byte", switch_links},
    [FAULT_RESTART] = {"restart", "LINK", "it restarts, in 1 s or the time given", switch_links},
    [FAULT_SCANS] = {"scans", "", "the board sends nothing", switch_feeder},
    [FAULT_UNPLUG] = {"unplug", "", "the board is gone", switch_feeder},
};

bool faults_switch(struct simulator *simulator, const struct fault_order *order,
                   struct error *error)
{
    struct nearest_word nearest = {.word = order->kind};

    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        if (!order->kind) {
            kinds[kind].apply(simulator, kind, order);
        } else if (strcasecmp(order->kind, kinds[kind].name) != 0) {
            nearest_word_offer(&nearest, kinds[kind].name);
        } else {
            return kinds[kind].apply(simulator, kind, order) > 0 ||
                   fail(error, "the rig has nothing named '%s' for the fault '%s'",
                        order->target ? order->target : kinds[kind].target, order->kind);
        }
    }
    if (order->kind && nearest.best)
        return fail(error, "unknown fault '%s'; did you mean '%s'?", order->kind, nearest.best);
    return !order->kind || fail(error, "unknown fault '%s'; --help lists them", order->kind);
}

void faults_print(FILE *stream)
{
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
        fprintf(stream, "  %-11s%-13s%s\n", kinds[kind].name, kinds[kind].target, kinds[kind].help);
}
