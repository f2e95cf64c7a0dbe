#include "base/clock.h"
#include "base/json.h"
#include "daemon/live/state.h"

/* With each channel's offset from the rig file's zero in its own unit, for people to read. */
static json_t *describe(const struct live *live, const struct zero *zero)
{
    const struct scaler *scaler = reducer_scaler(live->reducer);
    json_t *json = zero_to_json(zero);
    char utc[UTC_TEXT_SIZE];

    for (size_t i = 0; i < zero->channel_count; i++) {
        const struct channel_zero *channel = &zero->channels[i];
        const int column = layout_find(&scaler->layout, channel->channel);
        json_t *entry = json_object_get(json_object_get(json, "channels"), channel->channel);
        if (column < 0)
            continue;
        const struct scale *scale = &scaler->scales[column];
        json_put_number(entry, "offset",
                        scale_value(scale, channel->reading, scale->rig_zero) - scale->offset);
        json_put_text(entry, "unit", scale->unit);
    }
    utc_format(clock_utc_ns(), utc);
    json_put_text(json, "utc", utc);
    return json;
}

void zeroing_announce(struct live *live, const struct zero *zero)
{
    status_put(&live->daemon->status, "zero", describe(live, zero));
    daemon_event(live->daemon, "zero", describe(live, zero));
    if (live->epoch->source.kind == SOURCE_REPLAY)
        return;
    live->zeroing.latest = *zero;
    live->zeroing.has_latest = true;
    live_tell_recorder(live, (struct recorder_message){RECORDER_ZERO, .zero = *zero});
}

/* Each of a replayed run's zeros comes into force when it did at the time. */
void zeroing_before_block(struct live *live, const struct block *block)
{
    const struct source_info *source = &live->epoch->source;
    const double t_s = (double)block->first_scan / source->layout.rate_hz;
    const json_t *json;
    struct error error;

    while ((json = json_array_get(source->notes.zeros, live->zeroing.replayed)) &&
           json_get_number(json, "t_s") <= t_s) {
        struct zero zero;
        live->zeroing.replayed++;
        if (!zero_from_json(&zero, json, &error))
            continue;
        reducer_add_zero(live->reducer, &zero);
        zeroing_announce(live, &zero);
    }
}

void zeroing_after_block(struct live *live)
{
    struct request *request = live->zeroing.waiting;
    struct error error;
    struct zero zero;

    if (!request || !reducer_can_measure_zero(live->reducer))
        return;
    live->zeroing.waiting = NULL;
    if (!reducer_measure_zero(live->reducer, &zero, &error)) {
        request_refuse(request, "%s", error.message);
        return;
    }
    reducer_add_zero(live->reducer, &zero);
    zeroing_announce(live, &zero);
    live_tell_recorder(live,
                       (struct recorder_message){RECORDER_REPLY, request, describe(live, &zero)});
}

void zeroing_request(struct live *live, struct request *request)
{
    if (live->epoch->source.kind == SOURCE_REPLAY)
        request_refuse(request, "a replay keeps the zeros of the recorded run");
    else if (live->zeroing.waiting)
        request_refuse(request, "a zero is being taken already");
    else
        live->zeroing.waiting = request;
}
