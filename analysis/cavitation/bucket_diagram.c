/* The bucket diagram and the table of events. */
#include "analysis/cavitation/observations.h"
#include "base/json.h"
#include <math.h>
#include <string.h>

static json_t *bucket_json(const struct bucket *bucket, const char *sigma)
{
    json_t *points = json_array(), *json = json_object();

    for (size_t i = 0; i < bucket->count; i++) {
        json_t *point = json_object();

        json_put_number(point, "J", bucket->points[i].J);
        json_put_number(point, "KT", bucket->points[i].KT);
        json_put_number(point, sigma, bucket->points[i].sigma);
        json_array_append_new(points, point);
    }
    json_put_text(json, "type", bucket->type);
    json_put_text(json, "event", bucket->desinence ? "desinence" : "inception");
    json_object_set_new(json, "blade", bucket->blade ? json_integer(bucket->blade) : json_null());
    json_object_set_new(json, "points", points);
    return json;
}

/* A type keeps its style in every diagram. */
static unsigned style_of(const struct buckets *buckets, const char *type)
{
    unsigned style = 0;

    for (size_t i = 0; strcmp(buckets->curves[i].type, type) != 0; i++) {
        size_t first = 0;

        while (strcmp(buckets->curves[first].type, buckets->curves[i].type) != 0)
            first++;
        style += first == i;
    }
    return style;
}

static void draw_bucket(struct plot *plot, const struct bucket *bucket, unsigned style,
                        bool against_KT)
{
    char label[BUCKET_NAME_SIZE + 16];

    snprintf(label, sizeof label, "%s%s", bucket->type, bucket->desinence ? ", desinence" : "");

    struct series *series =
        plot_series(plot, label, style,
                    DRAW_LINE | DRAW_MARKS |
                        (bucket->desinence ? DRAW_HOLLOW | DRAW_DASHED | DRAW_THIN : DRAW_SOLID));

    for (size_t i = 0; i < bucket->count; i++)
        series_add(series, against_KT ? bucket->points[i].KT : bucket->points[i].J,
                   bucket->points[i].sigma);
}

/* What names no blade is drawn with every blade. */
static void draw_diagram(struct document *document, const struct buckets *buckets, int blade,
                         const struct cavitation_settings *settings, bool is_corrected)
{
    const char *corrected = is_corrected ? ", corrected for the walls" : "";
    char name[32] = "buckets", of_blade[32] = "", caption[200], x_label[80], y_label[80];

    if (blade) {
        snprintf(name, sizeof name, "buckets-blade-%d", blade);
        snprintf(of_blade, sizeof of_blade, " of blade %d", blade);
    }
    snprintf(caption, sizeof caption, "Cavitation buckets%s: each type begins below its full line.",
             of_blade);
    snprintf(x_label, sizeof x_label, "Advance coefficient J%s", corrected);
    snprintf(y_label, sizeof y_label, "Cavitation number σ_{%s}%s", settings->sigma_V ? "V" : "n",
             corrected);

    struct plot *plot = document_plot(
        document, (struct plot_spec){
                      name, caption,
                      .x = {.label = settings->against_KT ? "Thrust coefficient K_{T}" : x_label},
                      .y = {y_label, .from_zero = true}});

    for (size_t i = 0; i < buckets->count; i++) {
        const struct bucket *bucket = &buckets->curves[i];

        if (bucket->blade == blade || bucket->blade == 0)
            draw_bucket(plot, bucket, style_of(buckets, bucket->type), settings->against_KT);
    }
}

/* The lowest blade above `blade` that has a bucket, or 0. */
static int next_blade(const struct buckets *buckets, int blade)
{
    int next = 0;

    for (size_t i = 0; i < buckets->count; i++)
        if (buckets->curves[i].blade > blade && (!next || buckets->curves[i].blade < next))
            next = buckets->curves[i].blade;
    return next;
}

static void list_events(const struct observation_list *events, bool corrected,
                        struct document *document)
{
    static const struct document_column columns[] = {
        {"run", "Run", "", 0, 0},       {"t_s", "Time", "s", 1, 0},
        {"line", "Line", "", 0, 0},     {"type", "Type", "", 0, 0},
        {"event", "Event", "", 0, 0},   {"blade", "Blade", "", 0, 0},
        {"J", "J", "", 4, 0},           {"KT", "K_{T}", "", 4, 0},
        {"KQ", "10K_{Q}", "", 4, 10},   {"sigma_n", "σ_{n}", "", 3, 0},
        {"sigma_V", "σ_{V}", "", 3, 0}, {"procedure", "Ramp", "", 0, 0},
        {"note", "Note", "", 0, 0},     {0},
    };
    json_t *rows = json_array();

    for (size_t i = 0; i < events->count; i++) {
        const struct cavitation_flow flow = observation_flow(&events->items[i]);
        json_t *row = observation_row(&events->items[i]);

        json_put_number(row, "J", flow.J);
        json_put_number(row, "sigma_n", flow.sigma_n);
        json_put_number(row, "sigma_V", flow.sigma_V);
        json_array_append_new(rows, row);
    }
    document_table(document, corrected ? "Events; J and σ are corrected for the walls" : "Events",
                   columns, rows);
    json_decref(rows);
}

void cavitation_draw_buckets(const struct observations *seen,
                             const struct cavitation_settings *settings, struct document *document)
{
    const char *sigma = settings->sigma_V ? "sigma_V" : "sigma_n";
    struct buckets buckets = observations_buckets(seen, settings->sigma_V);
    json_t *result = document_result(document), *events = json_array(), *list = json_array();
    size_t corrected = 0;

    for (size_t i = 0; i < seen->events.count; i++) {
        const struct observation *item = &seen->events.items[i];

        corrected += !isnan(item->corrected.J) || !isnan(item->corrected.sigma_n);
        json_array_append_new(events, observation_row(item));
    }
    for (size_t i = 0; i < buckets.count; i++)
        json_array_append_new(list, bucket_json(&buckets.curves[i], sigma));
    json_object_set_new(result, "wall_corrected", json_boolean(corrected));
    json_object_set_new(result, "events", events);
    json_object_set_new(result, "buckets", list);

    if (buckets.count) {
        int blade = next_blade(&buckets, 0);

        document_heading(document, "Inception and desinence");
        if (corrected && corrected < seen->events.count)
            document_warning(document, "Only %zu of %zu events are corrected for the walls.",
                             corrected, seen->events.count);
        do
            draw_diagram(document, &buckets, blade, settings, corrected > 0);
        while ((blade = next_blade(&buckets, blade)));
        list_events(&seen->events, corrected > 0, document);
    }
    buckets_free(&buckets);
}
