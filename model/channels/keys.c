#include "model/channels/keys.h"

/* The section named as the channel; else the only one, unless it is plainly for another load. */
static const struct rig_section *find_filed(const struct rig *file, const char *name)
{
    const struct rig_section *named = rig_section(file, "channel", name);
    const struct rig_section *first = rig_next(file, "channel", NULL);

    if (rig_section_exists(named))
        return named;
    if (!first || rig_next(file, "channel", first))
        return NULL;
    return channel_suffix(rig_section_name(first)) && channel_suffix(name) ? NULL : first;
}

bool channel_keys_open(struct channel_keys *keys, const struct rig_section *channel,
                       struct error *error)
{
    *keys = (struct channel_keys){.own = channel};
    if (!rig_has(channel, "calibration"))
        return true;
    if (rig_has(channel, "gain"))
        return rig_fail(channel, "gain", error, "give either gain or calibration, not both");

    const char *path = rig_text(channel, "calibration"), *name = rig_section_name(channel);

    keys->file = rig_parse(path, rig_file(channel, "calibration"), NULL, error);
    if (!keys->file)
        return false;
    keys->filed = find_filed(keys->file, name);
    if (keys->filed && rig_has(keys->filed, "gain"))
        return true;
    channel_keys_close(keys);
    return rig_fail(channel, "calibration", error, "%s has no [channel %s] with a gain", path,
                    name);
}

void channel_keys_close(struct channel_keys *keys)
{
    if (keys->file)
        rig_free(keys->file);
    keys->file = NULL;
    keys->filed = NULL;
}

const struct rig_section *channel_keys_holder(const struct channel_keys *keys, const char *key)
{
    const bool filed = keys->filed && !rig_has(keys->own, key) && rig_has(keys->filed, key);

    return filed ? keys->filed : keys->own;
}

double channel_keys_bridge_volts(const struct channel_keys *keys)
{
    return rig_number(channel_keys_holder(keys, "excitation"), "excitation") *
           rig_number(channel_keys_holder(keys, "amplifier"), "amplifier");
}
