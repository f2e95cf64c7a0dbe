#include "drivers/source.h"
#include <string.h>

/* Each is also a choice of `[source] driver`. Replay is not: the command line asks for it. */
static const struct source_driver *const drivers[] = {&comedi_source, &sim_source, &socket_source};

const struct source_driver *source_driver_of(const struct rig *rig)
{
    const char *name = rig_text(rig_section(rig, "source", NULL), "driver");

    for (size_t i = 0; name && i < COUNT_OF(drivers); i++)
        if (strcmp(drivers[i]->name, name) == 0)
            return drivers[i];
    return NULL;
}
