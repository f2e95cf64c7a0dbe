/* Judges a rig file for the reduction, before any source is open. */
#include "base/memory.h"
#include "model/dynamometer.h"
#include "reduce/reducer.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A misspelt [propeller prot] would silently leave a dynamometer with the wrong diameter. */
static bool check_names(const struct rig *rig, const char *kind, const struct dynamometers *set,
                        struct error *error)
{
    rig_foreach (rig, kind, section) {
        const char *name = rig_section_name(section);
        bool known = !name;

        for (size_t i = 0; i < set->count && !known; i++)
            known = strcmp(set->items[i].suffix, name) == 0;
        if (!known)
            return rig_fail(section, NULL, error,
                            "no dynamometer has this name: there is no [channel thrust.%s]", name);
    }
    return true;
}

static bool check_needs(const struct rig *rig, const struct dynamometer *dynamometer,
                        struct error *error)
{
    const struct rig_section *venturi = rig_section(rig, "channel", "venturi");
    const struct rig_section *tunnel = rig_section(rig, "tunnel", NULL);

    if (rig_has(tunnel, "venturi_area_ratio") && !dynamometer_has(dynamometer, ROLE_VENTURI))
        return rig_fail(tunnel, "venturi_area_ratio", error,
                        "needs a [channel venturi] that measures a pressure");
    if (rig_section_exists(venturi) && dynamometer_signal_column(dynamometer, SIGNAL_SPEED) < 0)
        return rig_fail(venturi, NULL, error, "to give V, it needs [tunnel] venturi_area_ratio");
    if (dynamometer->tares.seal_area != 0 && !dynamometer_has(dynamometer, ROLE_PRESSURE))
        return fail(error, "%s: [tare] seal_diameter needs a [channel pressure]", rig_path(rig));
    return true;
}

static bool check_dynamometers(const struct rig *rig, const struct dynamometers *set,
                               struct error *error)
{
    for (size_t i = 0; i < set->count; i++)
        if (!check_needs(rig, &set->items[i], error))
            return false;
    return check_names(rig, "propeller", set, error) && check_names(rig, "tare", set, error);
}

/* A rig file for imports or replays may name no inputs: its channels come with the data. */
static bool has_inputs(const struct rig *rig)
{
    rig_foreach (rig, "channel", channel)
        if (!rig_has(channel, "input"))
            return false;
    return rig_next(rig, "channel", NULL) != NULL;
}

bool reduce_check(const struct rig *rig, struct error *error)
{
    struct scaler *scaler = allocate(1, sizeof *scaler);
    struct dynamometers *set = allocate(1, sizeof *set);
    const bool wired = has_inputs(rig);
    const bool ok = (!wired || scaler_init_nominal(scaler, rig, error)) &&
                    dynamometers_find(set, rig, scaler, error) &&
                    (!wired || check_dynamometers(rig, set, error));

    dynamometers_destroy(set);
    free(set);
    free(scaler);
    return ok;
}
