/* dyno backup: copies an archive safely. */
#include "archive/archive.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/command.h"
#include <string.h>
#include <sys/stat.h>

/* In a folder, runs.db becomes runs-2026-03-01T120000Z.db: no colon, for Windows shares. */
static char *copy_path(const char *archive, const char *target)
{
    struct stat status;
    char now[UTC_TEXT_SIZE];

    if (stat(target, &status) != 0 || !S_ISDIR(status.st_mode))
        return copy_text(target);

    const char *name = basename(archive), *dot = strrchr(name, '.');

    utc_format(clock_utc_ns(), now);
    return format_text(
        "%s%s%.*s-%.13s%.2s%.2sZ.db", target, target[strlen(target) - 1] == '/' ? "" : "/",
        (int)(dot ? (size_t)(dot - name) : strlen(name)), name, now, now + 14, now + 17);
}

static bool run(const struct invocation *call, struct error *error)
{
    const char *source = invocation_archive_path(call);
    AUTO_HANDLE(archive_close) struct archive *archive = archive_open_reader(source, error);
    AUTO_FREE char *path = copy_path(source, call->arguments.words[0]);
    struct progress progress = {.label = "Copying"};
    struct stat status;

    if (!archive || !archive_backup(archive, path, &progress, error))
        return false;

    const json_int_t bytes = stat(path, &status) == 0 ? status.st_size : 0;
    json_auto_t *result = json_pack("{so sI}", "file", json_from_text(path), "bytes", bytes);

    if (call->json)
        json_print(stdout, result);
    else
        printf("Wrote %s (%.1f MB).\n", path, (double)bytes / 1e6);
    return true;
}

const struct command backup_command = {
    .name = "backup",
    .group = GROUP_ARCHIVE,
    .summary = "copy an archive, even while a run records",
    .usage = "FILE\n"
             "FOLDER",
    .description =
        "Copies the archive as it stands into one new file. Use this instead of cp, which\n"
        "misses what is still in the log beside the archive. In a folder, the copy is\n"
        "named after the archive and the time. No file is ever replaced.",
    .example = "dyno backup /mnt/lab/runs-march.db\n"
               "dyno backup /var/backups/propdyno/",
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
