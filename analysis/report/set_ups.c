/* The chapters on the propeller, the water, the rig and its calibration. */
#include "analysis/report/chapters.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include <string.h>

/* Takes the row. */
static void add_once(struct report *report, enum set_up_kind kind, json_t *row, int64_t run)
{
    size_t i = 0;

    /* Rows of different kinds have different keys, so they are never equal. */
    while (i < report->set_up_count && !json_equal(report->set_ups[i].row, row))
        i++;
    if (i == report->set_up_count) {
        report->set_ups =
            grow_by_one(report->set_ups, report->set_up_count++, sizeof *report->set_ups);
        report->set_ups[i] = (struct set_up_item){kind, json_incref(row)};
    }
    run_range_add(&report->set_ups[i].runs, run);
    json_decref(row);
}

/* The items of one kind, each with its runs as a range. */
static json_t *rows_of(const struct report *report, enum set_up_kind kind)
{
    json_t *rows = json_array();

    for (size_t i = 0; i < report->set_up_count; i++) {
        const struct set_up_item *item = &report->set_ups[i];
        AUTO_FREE char *range = run_range_text(&item->runs);

        if (item->kind == kind) {
            json_put_text(item->row, "runs", range);
            json_array_append(rows, item->row);
        }
    }
    return rows;
}

static const char *file_name(const char *path)
{
    return path ? basename(path) : NULL;
}

/* Keys of [propeller]: numbers where there is a unit, else text. */
static const struct document_column propeller_facts[] = {
    {"diameter", "Diameter D", "mm", 2, 1e3},
    {"blades", "Blades Z", "", 0, 1},
    {"pitch_ratio", "Pitch ratio P_{0.7}/D", "", 3, 1},
    {"area_ratio", "Area ratio A_{E}/A_{0}", "", 3, 1},
    {"chord_07", "Chord c_{0.7}", "mm", 2, 1e3},
    {"thickness_ratio", "Thickness ratio t_{0.7}/c_{0.7}", "", 4, 1},
    {"shaft_depth", "Shaft depth", "m", 3, 1},
    {"finish", "Blade finish", NULL, 0, 0},
    {0},
};

static json_t *propeller_json(const struct rig_section *section, struct test_identity identity)
{
    AUTO_FREE char *name = test_identity_propeller_text(&identity);
    json_t *item = json_object();

    json_put_text(item, "dynamometer", rig_section_name(section));
    json_put_text(item, "name", rig_text(section, "name"));
    json_put_text(item, "name_text", json_get_text(item, "name") ? name : NULL);
    for (const struct document_column *fact = propeller_facts; fact->key; fact++)
        if (fact->unit)
            json_put_number(item, fact->key, rig_number(section, fact->key));
        else
            json_put_text(item, fact->key, rig_text(section, fact->key));
    return item;
}

static void show_propeller(struct document *document, const json_t *item, bool is_only)
{
    const char *name = json_get_text(item, "dynamometer");

    document_heading(document, "Propeller%s%s", name ? ": " : "", name ? name : "");
    if (!is_only)
        document_fact(document, "Runs", "%s", json_get_text(item, "runs"));
    if (json_get_text(item, "name_text"))
        document_fact(document, "Name", "%s", json_get_text(item, "name_text"));
    for (const struct document_column *fact = propeller_facts; fact->key; fact++)
        if (fact->unit)
            document_number(document, fact->label, fact->scale * json_get_number(item, fact->key),
                            fact->decimals, fact->unit);
        else if (json_get_text(item, fact->key))
            document_fact(document, fact->label, "%s", json_get_text(item, fact->key));
}

static void put_date(json_t *item, const char *key, int64_t utc_ns)
{
    char text[UTC_TEXT_SIZE];

    utc_format(utc_ns, text);
    text[strlen("2026-03-01")] = '\0';
    json_put_text(item, key, utc_ns > 0 ? text : NULL);
}

static void put_quantity(json_t *item, const char *key, double value, const char *unit,
                         const char *per)
{
    AUTO_FREE char *text = format_text("%.6g %s%s%s", value, unit, *per ? "/" : "", per);

    json_put_text(item, key, isfinite(value) && value != 0 ? text : NULL);
}

static json_t *calibration_json(const struct setup *setup, size_t index)
{
    const struct scaler *scaler = &setup->scaler;
    const struct column *column = &scaler->layout.columns[index];
    const struct scale *scale = &scaler->scales[index];
    const struct rig_section *section = rig_section(setup->rig, "channel", column->name);
    json_t *item = json_object();
    AUTO_FREE char *u_absolute = format_text("%.3g %s", scale->u_absolute, scale->unit);
    AUTO_FREE char *range =
        format_text("%.4g to %.4g %s", scale->calibrated_min, scale->calibrated_max, scale->unit);

    json_put_text(item, "channel", column->name);
    if (scale->kind == SCALE_PULSES)
        put_quantity(item, "gain", scale->pulses.per_unit, "pulses",
                     rig_has(section, "pulses_per_m") ? "m" : "rev");
    else
        put_quantity(item, "gain", scale->gain[0], scale->unit,
                     column->kind == READING_VOLTS ? "V" : "count");
    json_put_number(item, "degree", scale->degree > 1 ? (double)scale->degree : NAN);
    if (scale->partner >= 0)
        put_quantity(item, "crosstalk", scale->crosstalk, scale->unit,
                     scaler->scales[scale->partner].unit);
    json_put_number(item, "u_relative", scale->u_relative);
    json_put_text(item, "u_absolute", isnan(scale->u_absolute) ? NULL : u_absolute);
    json_put_text(item, "range",
                  isnan(scale->calibrated_min + scale->calibrated_max) ? NULL : range);
    json_put_text(item, "file", file_name(rig_text(section, "calibration")));
    put_date(item, "calibrated_on", scale->calibrated_utc_ns);
    put_date(item, "valid_until", scale->expires_utc_ns - 1);
    return item;
}

static json_t *rig_json(const struct setup *setup, const struct run_summary *run)
{
    static const char *const tares[] = {"idle_torque", "dummy_hub", "gap_force"};
    json_t *item = json_object();

    json_put_text(item, "file", file_name(rig_path(setup->rig)));
    json_put_text(item, "source", source_kind_name(run->source));
    json_object_set_new(
        item, "source_text",
        json_sprintf(run->simulated && run->source != SOURCE_SIMULATED ? "%s, simulated" : "%s",
                     source_kind_name(run->source)));
    json_put_number(item, "rate_hz", setup->scaler.layout.rate_hz);
    json_put_number(item, "section_area", setup->tunnel.section_area);
    rig_foreach (setup->rig, "tare", section)
        for (size_t i = 0; i < COUNT_OF(tares); i++)
            if (rig_has(section, tares[i]))
                json_put_text(item, tares[i], file_name(rig_text(section, tares[i])));
    return item;
}

void report_note_set_up(struct report *report, const struct setup *setup,
                        const struct run_summary *run)
{
    add_once(report, SET_UP_RIG, rig_json(setup, run), run->id);
    for (size_t i = 0; i < setup->dynamometer_count; i++) {
        const struct rig_section *section = setup->dynamometers[i].propeller_section;

        if (rig_section_exists(section))
            add_once(report, SET_UP_PROPELLER,
                     propeller_json(section, test_identity_of(run, setup->dynamometers[i].id)),
                     run->id);
    }
    for (size_t i = 0; i < setup->scaler.layout.column_count; i++) {
        const struct scale *scale = &setup->scaler.scales[i];

        if (scale->kind == SCALE_CALIBRATED || scale->pulses.per_unit > 0)
            add_once(report, SET_UP_CALIBRATION, calibration_json(setup, i), run->id);
    }
}

struct document *report_particulars(const struct report *report)
{
    static const struct document_column water_facts[] = {
        {"temperature", "Temperature", "°C", 1, 1},
        {"rho", "Density ρ", "kg/m³", 2, 1},
        {"nu", "Kinematic viscosity ν", "mm²/s", 4, 1e6},
        {"pv", "Vapour pressure p_{v}", "Pa", 0, 1},
        {"p_atm", "Atmospheric pressure", "kPa", 2, 1e-3},
        {"oxygen_saturation", "Oxygen saturation", "%", 1, 100},
    };
    static const struct document_column rig_columns[] = {
        {"runs", "Runs", "", 0, 0},
        {"file", "Rig file", "", 0, 0},
        {"source_text", "Source", "", 0, 0},
        {"rate_hz", "Scan rate", "Hz", 1, 0},
        {"section_area", "Tunnel section", "m²", 4, 0},
        {"idle_torque", "Idle torque", "", 0, 0},
        {"dummy_hub", "Dummy hub", "", 0, 0},
        {"gap_force", "Gap force", "", 0, 0},
        {0},
    };
    struct document *document = document_new();
    json_t *propellers = rows_of(report, SET_UP_PROPELLER);

    document_title(document, "Particulars");
    json_object_set_new(document_result(document), "propellers", propellers);
    for (size_t i = 0; i < json_array_size(propellers); i++)
        show_propeller(document, json_array_get(propellers, i), json_array_size(propellers) == 1);
    if (!isnan(document_mean(report->points, "rho")))
        document_heading(document, "Water");
    for (size_t i = 0; i < COUNT_OF(water_facts); i++)
        document_range(document, water_facts[i], report->points);
    document_heading(document, "Rig");
    document_list(document, "rigs", NULL, rig_columns, rows_of(report, SET_UP_RIG));
    return document;
}

struct document *report_calibration(const struct report *report)
{
    static const struct document_column gains[] = {
        {"channel", "Channel", "", 0, 0},
        {"runs", "Runs", "", 0, 0},
        {"gain", "Gain", "", 0, 0},
        {"degree", "Degree", "", 0, 0},
        {"crosstalk", "Cross-talk", "", 0, 0},
        {"u_absolute", "Absolute u", "", 0, 0},
        {"u_relative", "Relative u", "%", -2, 100},
        {0},
    };
    static const struct document_column records[] = {
        {"channel", "Channel", "", 0, 0},
        {"runs", "Runs", "", 0, 0},
        {"file", "File", "", 0, 0},
        {"range", "Range", "", 0, 0},
        {"calibrated_on", "Calibrated on", "", 0, 0},
        {"valid_until", "Valid until", "", 0, 0},
        {0},
    };
    struct document *document = document_new();
    json_t *rows = rows_of(report, SET_UP_CALIBRATION), *row;
    json_auto_t *recorded = json_array();
    size_t i;

    document_title(document, "Calibration");
    json_array_foreach (rows, i, row)
        if (json_get_text(row, "file") || json_get_text(row, "calibrated_on") ||
            json_get_text(row, "range"))
            json_array_append(recorded, row);
    document_list(document, "calibrations", "Calibrations in use; u is a standard uncertainty",
                  gains, rows);
    document_table(document, "Their records", records, recorded);
    if (!json_array_size(rows))
        document_paragraph(document, "The runs were imported in physical units.");
    else if (!json_array_size(recorded))
        document_paragraph(document, "The gains are the rig file's own: it names no calibration.");
    return document;
}
