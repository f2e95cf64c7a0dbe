#include "model/plan/plan.h"
#include <strings.h>

static const char *const names[GOAL_COUNT] = {
    "", "V", "J", "KT", "KQ", "p", "sigma_n", "sigma_V", "sigma_local",
};

const char *goal_name(enum goal goal)
{
    return names[goal];
}

enum goal goal_named(const char *name)
{
    for (enum goal goal = GOAL_V; goal < GOAL_COUNT; goal++)
        if (strcasecmp(name, names[goal]) == 0)
            return goal;
    return GOAL_NONE;
}

bool goal_is_identity(enum goal goal)
{
    return goal == GOAL_KT || goal == GOAL_KQ;
}

bool goal_is_sigma(enum goal goal)
{
    return goal >= GOAL_SIGMA_N;
}

enum sigma_kind goal_sigma_kind(enum goal goal)
{
    if (goal == GOAL_SIGMA_N)
        return SIGMA_N;
    return goal == GOAL_SIGMA_V ? SIGMA_V : SIGMA_LOCAL;
}
