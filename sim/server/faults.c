/* The faults that can be switched on and off while dyno-sim runs. */
#include "base/clock.h"
#include "base/text.h"
#include "sim/server/simulator.h"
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

struct fault_order {
    enum fault_kind kind;
    const char *target;
    bool on;
    int64_t duration_ns;
    bool found_target;
};

/* Whether the order applies to the thing of this name. It notes if so. */
static bool selects(struct fault_order *order, const char *name)
{
    const bool is_target = !order->target || !strcasecmp(order->target, name);

    order->found_target |= is_target;
    return is_target;
}

static void switch_shafts(struct simulator *simulator, struct fault_order *order)
{
    struct plant *plant = simulator->board ? &simulator->board->plant : NULL;

    for (size_t i = 0; plant && i < plant->shaft_count; i++)
        if (selects(order, plant->shafts[i].of->id))
            plant->shafts[i].jammed = order->on;
}

static void switch_sensors(struct simulator *simulator, struct fault_order *order)
{
    const enum sensor_fault fault = order->kind == FAULT_WIRE   ? SENSOR_BROKEN_WIRE
                                    : order->kind == FAULT_DEAD ? SENSOR_DEAD
                                                                : SENSOR_LOST;
    const bool shafts_only = fault == SENSOR_LOST && !order->target && order->on;

    for (size_t i = 0; simulator->board && i < simulator->board->sensor_count; i++) {
        struct sim_sensor *sensor = &simulator->board->sensors[i];

        if ((shafts_only && sensor->role != ROLE_SHAFT) || !selects(order, sensor->channel))
            continue;
        if (order->on || sensor->fault == fault)
            sensor->fault = order->on ? fault : SENSOR_SOUND;
    }
}

static void switch_motors(struct simulator *simulator, struct fault_order *order)
{
    for (size_t i = 0; i < simulator->link_count; i++) {
        struct station *station = simulator->links[i].station;

        for (size_t k = 0; k < station->motor_count; k++) {
            if (!selects(order, station->motors[k].name))
                continue;
            if (order->kind == FAULT_DRIVE)
                motor_set_fault(&station->motors[k], order->on);
            else
                station->motors[k].runs_away = order->on;
        }
    }
}

static void switch_interlocks(struct simulator *simulator, struct fault_order *order)
{
    for (size_t i = 0; i < simulator->link_count; i++) {
        struct station *station = simulator->links[i].station;

        for (size_t k = 0; k < station->switch_count; k++)
            if (selects(order, station->switches[k].name))
                station_set_switch(station, &station->switches[k], order->on);
    }
}

static void switch_links(struct simulator *simulator, struct fault_order *order)
{
    for (size_t i = 0; i < simulator->link_count; i++) {
        struct station *station = simulator->links[i].station;

        if (!selects(order, simulator->links[i].name))
            continue;
        if (order->kind == FAULT_SILENT)
            station->is_silent = order->on;
        if (order->kind == FAULT_SLOW)
            station->delay_ns = order->duration_ns;
        if (order->kind == FAULT_EXCEPTION)
            station->refuses = order->on;
        if (order->kind == FAULT_SHORT)
            station->cuts_replies = order->on;
        if (order->kind == FAULT_RESTART)
            station->down_until_ns = clock_mono_ns() + order->duration_ns;
        if (order->kind == FAULT_RESTART && order->on) {
            bus_drop_connections(simulator->links[i].bus);
            station_power_up(station);
        }
    }
}

static void switch_feeder(struct simulator *simulator, struct fault_order *order)
{
    if (!selects(order, "")) /* It has no name. */
        return;
    if (order->kind == FAULT_SCANS)
        simulator->feeder.is_silent = order->on;
    else
        simulator->feeder.is_unplugged = order->on;
    if (simulator->feeder.is_unplugged)
        feeder_hang_up(&simulator->feeder);
}

static const struct {
    const char *name, *target, *help;
    void (*apply)(struct simulator *simulator, struct fault_order *order);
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

bool faults_switch(struct simulator *simulator, const char *kind, const char *target, bool on,
                   double seconds, struct error *error)
{
    struct nearest_word nearest = {.word = kind};

    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct fault_order order = {i, target, on, .duration_ns = (int64_t)(seconds * 1e9)};

        if (kind && strcasecmp(kind, kinds[i].name) != 0) {
            nearest_word_offer(&nearest, kinds[i].name);
            continue;
        }
        kinds[i].apply(simulator, &order);
        if (kind)
            return order.found_target ||
                   fail(error, "the rig has nothing named '%s' for the fault '%s'",
                        target ? target : kinds[i].target, kind);
    }
    if (nearest.best)
        return fail(error, "unknown fault '%s'; did you mean '%s'?", kind, nearest.best);
    return !kind || fail(error, "unknown fault '%s'; --help lists them", kind);
}

void faults_print(FILE *stream)
{
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
        fprintf(stream, "  %-11s%-13s%s\n", kinds[kind].name, kinds[kind].target, kinds[kind].help);
}
