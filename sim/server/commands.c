#include "sim/server/commands.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/options.h"
#include "sim/server/faults.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum { MAX_WORDS = 5, MAX_REPLY_SIZE = 1 << 20, REPLY_TIMEOUT_S = 10 };

/* Each takes the words after its name, ended by NULL, and adds to the reply. */
typedef bool command_handler(struct simulator *simulator, char **words, json_t *reply,
                             struct error *error);

static bool tell_state(struct simulator *simulator, char **words, json_t *reply,
                       struct error *error)
{
    (void)words;
    (void)error;
    json_object_update_new(reply, simulator_state(simulator));
    return true;
}

/* A value may be written with a space before its unit. */
static bool read_quantity(char **words, const char *si_unit, double *value, struct error *error)
{
    char *text = format_text("%s %s", words[0], words[1] ? words[1] : "");
    const bool ok = quantity_parse(text, si_unit, value, error);

    free(text);
    return ok;
}

static bool set_fault(struct simulator *simulator, char **words, json_t *reply, struct error *error)
{
    struct fault_order order = {words[0], words[1], true, 1};

    (void)reply;
    if (words[2] && !read_quantity(words + 2, "s", &order.seconds, error))
        return false;
    if (order.seconds < 0 || order.seconds > 3600)
        return fail(error, "a fault's time is 0 to 3600 s");
    return faults_switch(simulator, &order, error);
}

static bool clear_faults(struct simulator *simulator, char **words, json_t *reply,
                         struct error *error)
{
    struct sim_sensor *sensor;

    (void)reply;
    for (size_t i = 0;
         !words[0] && simulator->board && (sensor = board_sensor(simulator->board, i)); i++)
        sensor->load = 0;
    return faults_switch(simulator, &(struct fault_order){words[0], words[1], false, 0}, error);
}

static bool put_load(struct simulator *simulator, char **words, json_t *reply, struct error *error)
{
    struct sim_sensor *sensor;

    (void)reply;
    for (size_t i = 0; simulator->board && (sensor = board_sensor(simulator->board, i)); i++) {
        if (sensor->output != OUTPUT_LEVEL || strcasecmp(sensor->channel, words[0]) != 0)
            continue;
        return read_quantity(words + 1, sensor->unit, &sensor->load, error);
    }
    return fail(error, "the rig has no channel named '%s' that takes a load", words[0]);
}

static bool touch_register(struct simulator *simulator, char **words, json_t *reply,
                           struct error *error)
{
    struct station *station = NULL;
    struct bank_address place;
    char text[COMMAND_MAX_SIZE];
    long value;

    for (size_t i = 0; i < simulator->link_count; i++)
        if (!strcasecmp(simulator->links[i].name, words[0]))
            station = simulator->links[i].station;
    if (!station)
        return fail(error, "the rig has no link named '%s'", words[0]);
    snprintf(text, sizeof text, "%s %s", words[1], words[2]);
    if (!bank_address_parse(&place, text, error))
        return false;
    if (words[3]) {
        if (!word_to_integer(words[3], "a register's value", INT16_MIN, UINT16_MAX, &value, error))
            return false;
        station_write(station, place, &(uint16_t){(uint16_t)value}, 1);
    }
    json_put_integer(reply, "value", station_read(station, place));
    return true;
}

static const struct {
    const char *name, *usage;
    size_t min_words, max_words;
    command_handler *handle;
} commands[] = {
    {"state", "", 0, 0, tell_state},
    {"fault", "KIND [NAME [TIME]]", 1, 4, set_fault},
    {"clear", "[KIND [NAME]]", 0, 2, clear_faults},
    {"load", "CHANNEL VALUE", 2, 3, put_load},
    {"register", "LINK coil|discrete|input|holding ADDRESS [VALUE]", 3, 4, touch_register},
};

static bool obey(struct simulator *simulator, char *line, json_t *reply, struct error *error)
{
    char *rest, *words[MAX_WORDS + 1] = {0};
    const char *name = strtok_r(line, " \t\r\n", &rest);
    size_t count = 0;

    while (name && count < MAX_WORDS && (words[count] = strtok_r(NULL, " \t\r\n", &rest)))
        count++;
    for (size_t i = 0; name && i < COUNT_OF(commands); i++) {
        if (strcasecmp(name, commands[i].name) != 0)
            continue;
        if (count < commands[i].min_words || count > commands[i].max_words)
            return fail(error, "usage: %s %s", commands[i].name, commands[i].usage);
        if (!commands[i].handle(simulator, words, reply, error))
            return false;
        if (simulator->board && commands[i].handle != tell_state)
            board_sense_again(simulator->board);
        return true;
    }
    return fail(error, "the commands are state, fault, clear, load and register");
}

static void answer(struct command_caller *caller, struct simulator *simulator)
{
    json_t *reply = json_object();
    struct error error;

    if (strchr(caller->line, '\n')
            ? obey(simulator, caller->line, reply, &error)
            : fail(&error, "a command is one line of under %d bytes", COMMAND_MAX_SIZE))
        json_put_integer(reply, "mono_ns", feeder_next_tick_ns(simulator->feeder));
    else
        json_put_text(reply, "error", error.message);

    char *text = json_dumps(reply, JSON_COMPACT), *line = format_text("%s\n", text);

    send(caller->fd, line, strlen(line), MSG_NOSIGNAL);
    free(line);
    free(text);
    json_decref(reply);
}

bool command_port_open(struct command_port *port, const struct socket_address *address,
                       struct error *error)
{
    *port = (struct command_port){.listener = -1};
    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        port->callers[i].fd = -1;
    if (!address)
        return true;
    port->address = *address;
    port->listener = socket_listen(&port->address, error);
    return port->listener >= 0;
}

void command_port_close(struct command_port *port)
{
    socket_stop_listening(port->listener, &port->address);
    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        loop_close(&port->callers[i].fd);
}

void command_port_prepare(const struct command_port *port, struct loop *loop)
{
    loop_watch(loop, port->listener, POLLIN);
    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        loop_watch(loop, port->callers[i].fd, POLLIN);
}

static void hear(struct command_caller *caller, struct simulator *simulator)
{
    const ssize_t count =
        recv(caller->fd, caller->line + caller->size, COMMAND_MAX_SIZE - 1 - caller->size, 0);

    if (count < 0 && errno == EAGAIN)
        return;
    if (count > 0) {
        caller->size += (size_t)count;
        if (!strchr(caller->line, '\n') && caller->size < COMMAND_MAX_SIZE - 1)
            return;
        answer(caller, simulator);
    }
    loop_close(&caller->fd);
}

void command_port_serve(struct command_port *port, const struct loop *loop,
                        struct simulator *simulator)
{
    for (size_t i = 0; i < COMMAND_MAX_CALLERS; i++)
        if (loop_events(loop, port->callers[i].fd))
            hear(&port->callers[i], simulator);
    if (!loop_events(loop, port->listener))
        return;

    struct command_caller *oldest = &port->callers[port->next_place++ % COMMAND_MAX_CALLERS];

    loop_close(&oldest->fd);
    *oldest = (struct command_caller){.fd = socket_accept(port->listener)};
}

json_t *command_port_call(const struct socket_address *address, const char *line,
                          struct error *error)
{
    int fd = socket_connect(address, error);

    if (fd < 0)
        return NULL;
    dprintf(fd, "%s\n", line);

    char *text = socket_read_line(fd, MAX_REPLY_SIZE, REPLY_TIMEOUT_S, error);
    json_t *reply = text ? json_loads(text, 0, NULL) : NULL;
    const char *refusal = reply ? json_get_text(reply, "error") : "what answered is not dyno-sim";

    if (text && refusal) {
        error_set(error, false, "%s", refusal);
        json_decref(reply);
        reply = NULL;
    }
    free(text);
    loop_close(&fd);
    return reply;
}
