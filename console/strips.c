#include "console/strips.h"
#include "base/json.h"
#include "base/text.h"
#include <math.h>
#include <string.h>

#define ROW_S 0.039 /* Two live messages at the usual rate. */

/* Loads are drawn as their channels give them, without tares, so that scans can add their peaks. */
static const struct {
    const char *key, *role;
} quantities[STRIP_QUANTITIES] = {
    {"V", NULL}, {"n", NULL}, {"T", "thrust"}, {"Q", "torque"}, {"p", NULL}};

static void open_row(struct strip_row *row, double t_s)
{
    row->t_s = t_s;
    for (size_t i = 0; i < STRIP_QUANTITIES; i++)
        row->min[i] = row->max[i] = NAN;
}

static void widen(struct strip_row *row, size_t quantity, float min, float max)
{
    row->min[quantity] = fminf(row->min[quantity], min);
    row->max[quantity] = fmaxf(row->max[quantity], max);
}

void strips_restart(struct strips *strips)
{
    strips->dynamometer_count = 0;
    strips->first_row = strips->end_row;
}

static int find_dynamometer(struct strips *strips, const char *name, double t_s)
{
    const size_t count = strips->dynamometer_count;

    for (size_t i = 0; i < count; i++)
        if (strcmp(strips->dynamometers[i], name) == 0)
            return (int)i;
    if (count == STRIP_DYNAMOMETERS)
        return -1;
    text_copy(strips->dynamometers[count], STRIP_NAME_SIZE, name);
    strips->open[count].dynamometer = (int)count;
    open_row(&strips->open[count], t_s);
    return (int)strips->dynamometer_count++;
}

static void name_channel(char name[2 * STRIP_NAME_SIZE], const char *role, const char *dynamometer)
{
    snprintf(name, 2 * STRIP_NAME_SIZE, "%s%s%s", role, *dynamometer ? "." : "", dynamometer);
}

int strips_add_live(struct strips *strips, const json_t *live)
{
    const char *name = json_get_text(live, "dynamometer");
    const double t_s = json_get_number(live, "t");
    const int index = find_dynamometer(strips, name ? name : "", t_s);

    if (index < 0)
        return -1;

    struct strip_row *row = &strips->open[index];

    for (size_t i = 0; i < STRIP_QUANTITIES; i++) {
        char channel[2 * STRIP_NAME_SIZE];
        float value = (float)json_get_number(live, quantities[i].key);

        if (quantities[i].role) {
            name_channel(channel, quantities[i].role, strips->dynamometers[index]);
            value = (float)json_get_number(json_object_get(live, "channels"), channel);
        }
        widen(row, i, value, value);
    }
    if (t_s - row->t_s >= ROW_S) {
        row->t_s = t_s;
        strips->rows[strips->end_row++ % STRIP_ROWS] = *row;
        strips->first_row += strips->end_row - strips->first_row > STRIP_ROWS;
        open_row(row, t_s);
    }
    return index;
}

static void add_peaks(struct strip_row *row, size_t quantity, const struct message *scans,
                      const char *channel)
{
    const json_t *names = json_object_get(scans->body, "channels");
    const size_t width = json_array_size(names);

    for (size_t column = 0; column < width; column++) {
        const char *name = json_string_value(json_array_get(names, column));
        float min = INFINITY, max = -INFINITY;

        if (!name || strcmp(name, channel) != 0)
            continue;
        for (size_t i = column; i < scans->value_count; i += width) {
            min = scans->values[i] < min ? scans->values[i] : min;
            max = scans->values[i] > max ? scans->values[i] : max;
        }
        if (min <= max)
            widen(row, quantity, min, max);
    }
}

void strips_add_scans(struct strips *strips, const struct message *scans)
{
    char channel[2 * STRIP_NAME_SIZE];

    for (size_t index = 0; index < strips->dynamometer_count; index++)
        for (size_t i = 0; i < STRIP_QUANTITIES; i++) {
            if (!quantities[i].role)
                continue;
            name_channel(channel, quantities[i].role, strips->dynamometers[index]);
            add_peaks(&strips->open[index], i, scans, channel);
        }
}

json_t *strips_since(const struct strips *strips, uint64_t row)
{
    json_t *rows = json_array();

    for (row = row > strips->first_row ? row : strips->first_row; row < strips->end_row; row++) {
        const struct strip_row *kept = &strips->rows[row % STRIP_ROWS];
        json_t *values = json_pack("[oi]", json_from_number(kept->t_s), kept->dynamometer);

        for (size_t i = 0; i < STRIP_QUANTITIES; i++) {
            json_array_append_new(values, json_from_number(kept->min[i]));
            json_array_append_new(values, json_from_number(kept->max[i]));
        }
        json_array_append_new(rows, values);
    }
    return rows;
}
