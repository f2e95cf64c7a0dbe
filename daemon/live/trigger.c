#include "daemon/live/trigger.h"
#include "model/live_values.h"
#include <math.h>
#include <string.h>

static const double DEFAULT_LEVEL = 0.05; /* In m/s or 1/s: above noise, below any test. */
static const double FALLING_SHARE = 0.5;  /* Of the level, so that noise about it counts once. */

bool trigger_init(struct trigger *trigger, const struct rig *rig, struct error *error)
{
    const struct rig_section *run = rig_section(rig, "run", NULL);
    const char *name = rig_text(run, "trigger");

    *trigger = (struct trigger){.level = DEFAULT_LEVEL};
    if (!name)
        return !rig_has(run, "trigger_level") ||
               rig_fail(run, "trigger_level", error, "needs a 'trigger'");

    const struct rig_section *channel = rig_section(rig, "channel", name);
    if (!rig_section_exists(channel))
        return rig_fail(run, "trigger", error, "there is no [channel %s]", name);
    trigger->channel = rig_section_name(channel);
    if (!rig_has(run, "trigger_level"))
        return true;

    const char *unit = role_table[role_of_channel(trigger->channel)].unit;
    trigger->level = rig_number(run, "trigger_level");
    return !unit || rig_quantity(run, "trigger_level", unit, &trigger->level, error);
}

/* NaN if these values do not have the channel. */
static double value_of(const char *channel, const struct live_values *values)
{
    const char *dynamometer = channel_suffix(channel);

    if (dynamometer && values->point.is_one_of_several &&
        strcmp(dynamometer, values->point.dynamometer) != 0)
        return NAN;
    if (role_of_channel(channel) == ROLE_SPEED)
        return values->point.V;
    if (role_of_channel(channel) == ROLE_SHAFT)
        return values->point.n;
    return point_channel(&values->point, channel);
}

void trigger_see(struct trigger *trigger, const struct live_values *values)
{
    const double size = trigger->channel ? fabs(value_of(trigger->channel, values)) : NAN;

    if (size >= trigger->level && !trigger->is_above)
        trigger->is_above = trigger->has_risen = true;
    else if (size < FALLING_SHARE * trigger->level)
        trigger->is_above = false;
    if (trigger->is_above)
        trigger->last_above_s = values->t;
}
