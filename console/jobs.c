/* Analyses, reports and exports. Each is the command of that name in a process of its own, so that
 * it can neither slow the daemon nor swell or crash the console. */
#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "console/console.h"
#include "console/http.h"
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_WORDS = 16, NICENESS = 10 };

#define LARGEST_DOWNLOAD ((rlim_t)1 << 30)

struct job {
    char *words[MOST_WORDS + 1];
    size_t count;
};

static void add_word(struct job *job, char *word)
{
    job->words[job->count++] = word;
}

static struct job job_for(const char *command)
{
    return (struct job){{copy_text("dyno"), copy_text(command)}, 2};
}

/* Each is one word, --NAME=TEXT, so whatever the text is, it stays that option's value. */
static void pass_on(struct job *job, const struct http_exchange *exchange, const char *const *names)
{
    for (; *names; names++) {
        const char *text = http_query(exchange, *names);

        if (text && *text)
            add_word(job, format_text("--%s=%s", *names, text));
    }
}

static bool explain_failure(const char *messages_path, int status, struct error *error)
{
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGXFSZ)
        return fail(error, "the file would pass 1 GiB: zoom in, or use `dyno export`");

    char *messages = file_read(messages_path, 1 << 16, NULL, error);
    const char *cause = "the command failed without a message";

    for (char *rest = messages, *line; (line = strsep(&rest, "\n"));)
        if (strncmp(line, "dyno: ", 6) == 0)
            cause = line + 6;
    error_set(error, false, "%s", cause);
    free(messages);
    return false;
}

static bool spawn(const struct job *job, const char *messages_path, pid_t *child,
                  struct error *error)
{
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t none;

    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, messages_path, O_WRONLY | O_CREAT,
                                     0600);
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    const int result =
        posix_spawn(child, "/proc/self/exe", &files, &attributes, job->words, environ);

    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return result == 0 || fail(error, "cannot run dyno: %s", strerror(result));
}

static bool run_in(const struct job *job, const char *folder, struct error *error)
{
    char *messages_path = format_text("%s/messages", folder);
    pid_t child;
    int status = -1;
    bool ok = spawn(job, messages_path, &child, error);

    if (ok) {
        setpriority(PRIO_PROCESS, child, NICENESS);
        prlimit(child, RLIMIT_CORE, &(struct rlimit){0, 0}, NULL);
        prlimit(child, RLIMIT_FSIZE, &(struct rlimit){LARGEST_DOWNLOAD, LARGEST_DOWNLOAD}, NULL);
        waitpid(child, &status, 0);
        ok = status == 0 || explain_failure(messages_path, status, error);
    }
    free(messages_path);
    return ok;
}

static int remove_entry(const char *path, __attribute__((unused)) const struct stat *status,
                        __attribute__((unused)) int type, __attribute__((unused)) struct FTW *walk)
{
    return remove(path);
}

/* Runs the job with -o NAME in a scratch folder, and answers with that file. */
static bool serve_output(struct job *job, struct http_exchange *exchange, const char *name,
                         struct error *error)
{
    const char *scratch = getenv("TMPDIR");
    char *folder = format_text("%s/propdyno-XXXXXX", scratch && *scratch ? scratch : "/tmp");
    bool ok = mkdtemp(folder) || fail(error, "cannot make a scratch folder: %s", strerror(errno));

    if (ok) {
        const bool is_json = strstr(name, ".json") != NULL;
        char *path = format_text("%s/%s", folder, name);
        int fd = -1;

        add_word(job, format_text("--output=%s", path));
        ok = run_in(job, folder, error) && ((fd = open(path, O_RDONLY | O_CLOEXEC)) >= 0 ||
                                            fail(error, "%s was not written", name));
        if (ok)
            http_reply_file(exchange, is_json ? "application/json" : "application/octet-stream", fd,
                            is_json ? NULL : name);
        nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
        free(path);
    }
    free(folder);
    return ok;
}

static void job_destroy(struct job *job)
{
    while (job->count > 0)
        free(job->words[--job->count]);
}

static bool serve_from_archive(const struct console *console, struct job *job,
                               struct http_exchange *exchange, const char *name,
                               struct error *error)
{
    char *archive = console_archive_path(console, error);

    if (archive)
        add_word(job, format_text("--archive=%s", archive));

    const bool ok = archive && serve_output(job, exchange, name, error);

    free(archive);
    job_destroy(job);
    return ok;
}

static struct job analysis_job(const char *command, const struct http_exchange *exchange)
{
    struct job job = job_for(command);

    pass_on(&job, exchange, (const char *[]){"runs", "campaign", "propeller", NULL});
    return job;
}

bool answer_open_water(const struct console *console, struct http_exchange *exchange,
                       struct error *error)
{
    struct job job = analysis_job("openwater", exchange);

    add_word(&job, copy_text("--degree=auto"));
    pass_on(&job, exchange, (const char *[]){"dynamometer", NULL});
    return serve_from_archive(console, &job, exchange, "openwater.json", error);
}

bool answer_report(const struct console *console, struct http_exchange *exchange,
                   struct error *error)
{
    struct job job = analysis_job("report", exchange);

    return serve_from_archive(console, &job, exchange, "report.html", error);
}

bool answer_reference(const struct console *console, struct http_exchange *exchange,
                      struct error *error)
{
    const char *table = option_text(&console->call->arguments, "reference");

    if (!table)
        return http_reply_json(exchange, json_null());

    struct job job = job_for("openwater");

    add_word(&job, format_text("%s%s", table[0] == '-' ? "./" : "", table));
    add_word(&job, copy_text("--degree=auto"));

    const bool ok = serve_output(&job, exchange, "reference.json", error);

    job_destroy(&job);
    return ok;
}

bool answer_export(const struct console *console, struct http_exchange *exchange,
                   struct error *error)
{
    static const char *const formats[] = {"csv", "xlsx", "h5"};
    const int format = text_index(http_query(exchange, "format"), formats, COUNT_OF(formats));
    char name[48];
    long run = 0;

    if (!http_query_integer(exchange, "run", 1, LONG_MAX, &run, error))
        return false;
    if (format < 0)
        return fail_usage(error, "`format` must be csv, xlsx or h5");

    struct job job = job_for("export");

    add_word(&job, format_text("%ld", run));
    pass_on(&job, exchange, (const char *[]){"from", "to", NULL});
    snprintf(name, sizeof name, "run-%ld.%s", run, formats[format]);
    return serve_from_archive(console, &job, exchange, name, error);
}
