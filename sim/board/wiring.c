#include "sim/board/wiring.h"
#include "model/transition.h"

static bool lay_out(struct wiring *wiring, const struct rig *rig, const struct rig_inputs *inputs,
                    struct error *error)
{
    const struct rig_section *sim = rig_section(rig, "sim", NULL);
    const unsigned bits = (unsigned)rig_number(sim, "bits");
    struct layout all = {.rate_hz = rig_number(rig_section(rig, "source", NULL), "rate")};
    size_t analog_count = 0;

    for (size_t i = 0; i < inputs->count; i++) {
        struct column column = nominal_column(&inputs->items[i], bits);

        if (inputs->items[i].kind == INPUT_ANALOG)
            column.delay_s = (double)analog_count++ * rig_number(sim, "multiplexer_delay");
        if (column.delay_s * all.rate_hz >= 1)
            return rig_fail(sim, "multiplexer_delay", error, "the inputs do not fit in one scan");
        if (inputs->items[i].kind != INPUT_LINK)
            all.columns[all.column_count++] = column;
    }
    wiring->layout = all;
    for (size_t i = 0; i < inputs->count; i++)
        if (inputs->items[i].kind == INPUT_LINK)
            all.columns[all.column_count++] = nominal_column(&inputs->items[i], bits);
    return scaler_init(&wiring->scaler, rig, &all, error);
}

static void pair_load_cells(struct sensor *sensors, size_t count)
{
    for (struct sensor *thrust = sensors; thrust < sensors + count; thrust++) {
        for (struct sensor *torque = sensors; torque < sensors + count; torque++) {
            if (thrust->role == SENSOR_THRUST && torque->role == SENSOR_TORQUE &&
                thrust->shaft == torque->shaft) {
                thrust->partner = torque;
                torque->partner = thrust;
            }
        }
    }
}

bool wiring_init(struct wiring *wiring, const struct rig *rig, struct plant *plant,
                 struct error *error)
{
    struct rig_inputs inputs;

    if (!rig_inputs_list(rig, &inputs, error) || !lay_out(wiring, rig, &inputs, error))
        return false;
    rig_foreach (rig, "sim_channel", section)
        if (!rig_section_exists(rig_section(rig, "channel", rig_section_name(section))))
            return rig_fail(section, NULL, error, "there is no [channel %s]",
                            rig_section_name(section));
    for (const struct rig_input *input = inputs.items; input < inputs.items + inputs.count; input++)
        if (!sensor_init(&wiring->sensors[layout_find(&wiring->scaler.layout, input->column)], rig,
                         input, &wiring->scaler, plant, error))
            return false;
    pair_load_cells(wiring->sensors, inputs.count);
    return true;
}

void wiring_destroy(struct wiring *wiring)
{
    for (size_t i = 0; i < MAX_COLUMNS; i++)
        sensor_destroy(&wiring->sensors[i]);
}
