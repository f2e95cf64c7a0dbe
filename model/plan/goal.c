#include "model/plan/plan.h"
#include <strings.h>

const struct goal_info goal_table[GOAL_COUNT] = {
    [GOAL_V] = {FIELD_V, ROLE_SPEED},
    [GOAL_J] = {FIELD_J, ROLE_SPEED, .can_be_held = true},
    [GOAL_KT] = {FIELD_KT, ROLE_SPEED, .can_be_held = true, .is_identity = true},
    [GOAL_KQ] = {FIELD_KQ, ROLE_SPEED, .can_be_held = true, .is_identity = true},
    [GOAL_P] = {FIELD_p, ROLE_PRESSURE},
    [GOAL_SIGMA_N] = {FIELD_sigma_n, ROLE_PRESSURE, .can_be_held = true, .sigma = SIGMA_N},
    [GOAL_SIGMA_V] = {FIELD_sigma_V, ROLE_PRESSURE, .can_be_held = true, .sigma = SIGMA_V},
    [GOAL_SIGMA_LOCAL] = {FIELD_sigma_local, ROLE_PRESSURE, .can_be_held = true,
                          .sigma = SIGMA_LOCAL},
};

const char *goal_name(enum goal goal)
{
    return goal == GOAL_NONE ? "" : field_table[goal_table[goal].field].key;
}

enum goal goal_named(const char *name)
{
    for (enum goal goal = 0; goal < GOAL_COUNT; goal++)
        if (strcasecmp(name, goal_name(goal)) == 0)
            return goal;
    return GOAL_NONE;
}

bool goal_is_sigma(enum goal goal)
{
    return goal_table[goal].can_be_held && goal_table[goal].set_by == ROLE_PRESSURE;
}
