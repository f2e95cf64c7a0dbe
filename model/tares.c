/* Resolves a [tare] section and the tables that it names. */
#include "base/memory.h"
#include "model/resolve.h"
#include "table/table.h"
#include <string.h>

static bool read_rows(struct tare_table *tare, struct table *table, const struct table_field *value,
                      struct error *error)
{
    struct table_field n, V;

    if (!table_find(table, "n", "1/s", &n, error) || !table_find(table, "V", "m/s", &V, error))
        return false;
    if (n.column < 0 && V.column < 0)
        return fail(error, "%s: a tare needs a column of n or of V", table_name(table));

    *tare = (struct tare_table){allocate(table_rows(table), sizeof *tare->rows), table_rows(table),
                                n.column >= 0, V.column >= 0};
    for (size_t i = 0; i < tare->count; i++) {
        struct tare_row *row = &tare->rows[i];

        if ((tare->has_n && !table_filled_number(table, i, &n, &row->n, error)) ||
            (tare->has_V && !table_filled_number(table, i, &V, &row->V, error)) ||
            !table_filled_number(table, i, value, &row->value, error))
            return false;
    }
    tare_table_arrange(tare);
    return true;
}

/* Reads one load from the file that `key` names, if it names one. */
static bool read_tare(struct tare_table *tare, const struct rig_section *section, const char *key,
                      enum role load, bool required, struct error *error)
{
    if (!rig_has(section, key))
        return true;

    struct table *table = table_parse(rig_text(section, key), rig_file(section, key), NULL, error);
    struct table_field field;
    const bool ok = table &&
                    (required ? table_require : table_find)(table, role_table[load].heading,
                                                            role_table[load].unit, &field, error) &&
                    (field.column < 0 || read_rows(tare, table, &field, error));

    table_free(table);
    return ok;
}

static bool choose_convention(enum convention *convention, const struct rig_section *section,
                              struct error *error)
{
    const bool has_hub = rig_has(section, "dummy_hub"), has_gap = rig_has(section, "gap_force");

    if (rig_has(section, "convention"))
        *convention = convention_named(rig_text(section, "convention"));
    else if (has_hub && has_gap)
        return rig_fail(section, "gap_force", error,
                        "with a dummy_hub table too, say which convention to use");
    else if (has_hub)
        *convention = CONVENTION_BLADES_ONLY;
    else
        *convention = has_gap ? CONVENTION_BLADES_AND_HUB : CONVENTION_UNTARED;
    return *convention != CONVENTION_BLADES_ONLY || has_hub ||
           rig_fail(section, "convention", error, "blades_only needs a dummy_hub table");
}

bool resolve_tares(struct dynamometer *dynamometer, const struct rig_section *section,
                   struct error *error)
{
    struct tares *tares = &dynamometer->tares;

    tares->u_thrust = rig_number(section, "u_thrust");
    tares->u_torque = rig_number(section, "u_torque");
    if (rig_has(section, "seal_diameter"))
        tares->seal_area = disc_area(rig_number(section, "seal_diameter")) *
                           (strcmp(rig_text(section, "seal_side"), "upstream") == 0 ? -1 : 1);
    return choose_convention(&dynamometer->convention, section, error) &&
           read_tare(&tares->thrust, section,
                     dynamometer->convention == CONVENTION_BLADES_ONLY ? "dummy_hub" : "gap_force",
                     ROLE_THRUST, true, error) &&
           read_tare(&tares->hub_torque, section, "dummy_hub", ROLE_TORQUE, false, error) &&
           read_tare(&tares->idle_torque, section, "idle_torque", ROLE_TORQUE, true, error);
}
