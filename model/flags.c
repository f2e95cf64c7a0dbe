#include "model/flags.h"
#include <string.h>

static const struct {
    const char *name, *meaning;
} known[FLAG_COUNT] = {
    [FLAG_PROVISIONAL] = {"provisional", "its run was still recording"},
    [FLAG_GAP] = {"gap", "scans were lost inside the window"},
    [FLAG_CLIPPED] = {"clipped", "a signal reached the end of its converter's range"},
    [FLAG_STALE] = {"stale", "a channel had no fresh reading for a while"},
    [FLAG_OTHER_CLIPPED] = {"other_clipped", "a channel outside the coefficients was clipped"},
    [FLAG_OTHER_STALE] = {"other_stale", "a channel outside the coefficients was stale"},
    [FLAG_MISSING_PULSES] = {"missing_pulses", "missing pulses were put back"},
    [FLAG_DOUBLED_PULSES] = {"doubled_pulses", "doubled pulses were left out"},
    [FLAG_IRREGULAR_PULSES] = {"irregular_pulses", "pulses could not be put right"},
    [FLAG_PULSES_UNDERSAMPLED] = {"pulses_undersampled", "fewer than four scans fall on a pulse"},
    [FLAG_SHAFT_STOPPED] = {"shaft_stopped", "J, KT and KQ are undefined on a stopped shaft"},
    [FLAG_FEW_REVOLUTIONS] = {"few_revolutions", "the window holds few revolutions"},
    [FLAG_SHORT_WINDOW] = {"short_window", "the window is too short for the memory of its noise"},
    [FLAG_LOAD_DRIFT] = {"load_drift", "thrust or torque was still changing"},
    [FLAG_HAND_WINDOW] = {"hand_window", "the window was set by hand"},
    [FLAG_UNSTEADY] = {"unsteady", "V, n or p is not steady in the window"},
    [FLAG_REJECTED] = {"rejected", "the point was rejected"},
    [FLAG_NO_ZERO] = {"no_zero", "no zero was measured, so the rig file's was used"},
    [FLAG_ONE_ZERO] = {"one_zero", "there is a zero on one side only, so drift is unknown"},
    [FLAG_ZERO_DRIFT] = {"zero_drift", "the zeros before and after differ too much"},
    [FLAG_OUTSIDE_CALIBRATION] = {"outside_calibration", "a load is beyond the calibrated range"},
    [FLAG_CALIBRATION_EXPIRED] = {"calibration_expired", "a calibration is past its date"},
    [FLAG_OUTSIDE_TARE] = {"outside_tare", "a tare table does not reach this V and n"},
    [FLAG_WATER_UNKNOWN] = {"water_unknown", "neither temperature nor density is known"},
    [FLAG_WATER_OUT_OF_RANGE] = {"water_out_of_range", "the water is outside 1 to 40 °C"},
    [FLAG_DIAMETER_UNKNOWN] = {"diameter_unknown", "J, KT and KQ need the propeller's diameter"},
    [FLAG_ABOVE_IDEAL_EFFICIENCY] = {"above_ideal_efficiency", "eta0 exceeds an ideal propeller's"},
    [FLAG_IMPOSSIBLE_LOADS] = {"impossible_loads",
                               "a sign is wrong, or the shaft's sensor is dead"},
    [FLAG_WALL_UNCORRECTED] = {"wall_uncorrected", "the wall correction does not apply here"},
    [FLAG_WALL_DOUBTFUL] = {"wall_doubtful", "the wall correction is beyond its range"},
};

json_t *result_flags_to_json(result_flags flags)
{
    json_t *names = json_array();

    for (int flag = 0; flag < FLAG_COUNT; flag++)
        if (flags & FLAG_BIT(flag))
            json_array_append_new(names, json_string_nocheck(known[flag].name));
    return names;
}

const char *result_flag_meaning(const char *name)
{
    for (int flag = 0; flag < FLAG_COUNT; flag++)
        if (strcmp(known[flag].name, name) == 0)
            return known[flag].meaning;
    return NULL;
}
