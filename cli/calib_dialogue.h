/* The forms of `dyno calib` that talk with the operator and the running daemon. */
#pragma once
#include "analysis/calibration/guided.h"
#include "cli/command.h"

MUST_CHECK bool calib_guide(const struct invocation *call, const char *channel,
                            const struct calib_settings *settings, struct error *error);
MUST_CHECK bool calib_check_shunt(const struct invocation *call, const char *channel,
                                  struct error *error);
