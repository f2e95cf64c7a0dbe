/* Readers of the rig file that struct setup replaces. They go with their last callers. */
#pragma once
#include "model/point_json.h"
#include "model/rig/inputs.h"
#include "model/setup.h"

bool scaler_init(struct scaler *, const struct rig *, const struct layout *, struct error *);
bool scaler_init_nominal(struct scaler *, const struct rig *, struct error *);
const struct rig_section *propeller_section(const struct rig *, const char *dynamometer);
struct propeller propeller_from_rig(const struct rig *, const char *dynamometer);
struct tunnel tunnel_from_rig(const struct rig *);
struct water_spec water_spec_from_rig(const struct rig *);
bool hull_is_given(const struct rig *);
bool hull_from_rig(struct hull *, const struct rig *, struct error *);
bool tares_from_rig(struct tares *, const struct rig *, const char *dynamometer, struct error *);
bool channel_has_role(const char *channel, const char *role);
const char *channel_role_unit(const char *channel);
const char *result_flag_meaning(const char *name);
