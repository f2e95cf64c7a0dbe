/* dyno inception: marks where cavitation begins and ends. */
#include "cli/command.h"
#include "cli/control/observer_keys.h"
#include "model/role.h"
#include <string.h>

static bool read_options(const struct arguments *arguments, struct observer *observer,
                         struct error *error)
{
    const char *shaft = role_table[ROLE_SHAFT].name, *pressure = role_table[ROLE_PRESSURE].name;

    *observer = (struct observer){
        .drive = option_text(arguments, "ramp"),
        .to = option_text(arguments, "to"),
        .rate_text = option_text(arguments, "rate"),
        .procedure = option_text(arguments, "procedure"),
        .dynamometer = option_text(arguments, "dynamometer"),
        .note = option_text(arguments, "note"),
    };
    if (!observer->drive != !observer->to || (observer->rate_text && !observer->drive))
        return fail_usage(error, "a ramp needs both --ramp and --to");
    if (observer->drive && arguments->word_count > 0)
        return fail_usage(error, "a single mark takes no ramp");
    if (observer->drive)
        observer->procedure =
            role_of_channel(observer->drive) == ROLE_SHAFT ? shaft : observer->drive;
    if (observer->procedure && strcmp(observer->procedure, shaft) != 0 &&
        strcmp(observer->procedure, pressure) != 0)
        return fail_usage(error, "what is ramped is the pressure or the shaft");
    return option_integer(arguments, "blade", 1, 50, &observer->blade, error);
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    struct observer observer;

    if (!read_options(arguments, &observer, error) ||
        !(observer.client = invocation_connect(call, error)))
        return false;
    const char *event = arguments->word_count == 2 ? arguments->words[1] : NULL;
    const bool ok = arguments->word_count == 0 ? observer_read_keys(&observer, call->json, error)
                                               : observer_print_mark(&observer, arguments->words[0],
                                                                     event, call->json, error);

    client_close(observer.client);
    return ok;
}

const struct command inception_command = {
    .name = "inception",
    .group = GROUP_CONTROL,
    .summary = "mark where cavitation begins and ends, with one key",
    .usage = "[--ramp pressure|shaft --to VALUE]\nTYPE [inception|desinence]",
    .description =
        "Records a run in which one key marks each observation with its conditions:\n"
        "t tip_vortex, h hub_vortex, b back_sheet, f face, u bubble, c cloud, r root;\n"
        "with Shift for desinence. Space starts and pauses the ramp, - turns it round,\n"
        "q ends, and s or Esc stops the rig. With a ramp, the rig trips if this command\n"
        "dies. With a TYPE, it makes one mark in the run that is recording.",
    .example = "dyno inception --ramp pressure --to 20kPa --rate 0.5kPa/s\n"
               "dyno inception tip_vortex desinence --blade 3",
    .options =
        (const struct option_spec[]){
            {"ramp", "DRIVE", .help = "ramp this drive, from where it is"},
            {"to", "VALUE", .help = "the far end of the ramp"},
            {"rate", "RATE", .help = "how fast to ramp (the whole way in a minute unless given)"},
            {"procedure", "pressure|shaft", .help = "what is ramped, if that is done by hand"},
            {"blade", "N", .help = "the blade that is watched"},
            {"note", "TEXT", .help = "words to keep with each mark"},
            {"dynamometer", "NAME", .help = "the propeller that is watched"},
            {0},
        },
    .max_words = 2,
    .run = run,
};
