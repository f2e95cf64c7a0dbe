/* dyno console: serves the operator's page. */
#include "console/console.h"
#include "base/file.h"
#include "base/log.h"
#include "console/feed.h"
#include "console/http.h"
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

enum { LARGEST_PEM = 1 << 20 };

static bool read_tls(const struct arguments *arguments, struct http_setup *setup,
                     struct error *error)
{
    const char *certificate = option_text(arguments, "tls-cert");
    const char *key = option_text(arguments, "tls-key");

    if (!certificate != !key)
        return fail_usage(error, "--tls-cert and --tls-key go together");
    if (!key)
        return setup->address.is_loopback ||
               fail(error, "serving beyond this machine needs TLS: give --tls-cert and --tls-key, "
                           "or listen on 127.0.0.1 behind a proxy that has it");
    return (setup->certificate = file_read(certificate, LARGEST_PEM, NULL, error)) &&
           (setup->key = file_read(key, LARGEST_PEM, NULL, error));
}

/* The token goes to a person's terminal, and never into a log. */
static void announce(const struct console *console, const struct http_setup *setup, unsigned port,
                     const char *token_path)
{
    const char *named = console->access.hosts[0] ? console->access.hosts[0] : "localhost";
    char url[384];

    snprintf(url, sizeof url, "%s://%s:%u/", setup->key ? "https" : "http",
             setup->address.is_any ? named : setup->address.host, port);
    log_info("ready: the console is at %s and its token is in %s", url, token_path);
    if (isatty(STDOUT_FILENO))
        printf("Open this to watch and to command the rig; Ctrl-C ends the console:\n\n"
               "    %s#token=%s\n\n",
               url, console->access.token);
    fflush(stdout);
    sd_notify(false, "READY=1");
}

static bool serve(struct console *console, struct http_setup *setup, const char *token_path,
                  struct error *error)
{
    sigset_t endings;
    unsigned port;
    int ending;

    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);
    mallopt(M_ARENA_MAX, 2); /* Or each connection's thread would keep a heap of its own. */
    json_object_seed(0);

    console->feed = feed_start(console->call, error);

    struct MHD_Daemon *server = console->feed ? http_start(setup, &port, error) : NULL;

    if (server) {
        console_check_charts();
        announce(console, setup, port, token_path);
        sigwait(&endings, &ending);
        pthread_sigmask(SIG_UNBLOCK, &endings, NULL); /* A second signal waits for nothing. */
        http_stop(server);
    }
    feed_stop(console->feed);
    return server != NULL;
}

static bool check_reference(const char *path, struct error *error)
{
    return !path || access(path, R_OK) == 0 || fail(error, "cannot read the reference %s", path);
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char *address = option_text(arguments, "listen");
    const char *token_path = option_text(arguments, "token-file");
    struct console console = {call, .access.hosts = option_all(arguments, "host")};
    struct http_setup setup = {
        .context = &console, .admit = console_admit, .answer = console_route};
    char *default_path = NULL;
    bool ok = http_address_parse(address ? address : "127.0.0.1:8080", &setup.address, error) &&
              read_tls(arguments, &setup, error) &&
              check_reference(option_text(arguments, "reference"), error) &&
              (token_path || (token_path = default_path = access_default_token_path(error))) &&
              access_load_token(&console.access, token_path, error);

    console.access.is_remote = !setup.address.is_loopback || console.access.hosts[0];
    ok = ok && serve(&console, &setup, token_path, error);
    free(default_path);
    free(console.access.hosts);
    free((char *)setup.certificate);
    free((char *)setup.key);
    return ok;
}

const struct command console_command = {
    .name = "console",
    .group = GROUP_RIG,
    .summary = "serve the operator's page to a browser",
    .usage = "[options]",
    .description =
        "Serves live values, the open-water diagram, the rig's controls and the archive\n"
        "as one page. It is a client like any other: ending it leaves a run alone.\n"
        "Commands need its token, which is part of the address that it shows on a\n"
        "terminal. Serving other machines needs TLS, its own or a proxy's.",
    .example = "dyno console -c tank.ini\n"
               "dyno console --listen 0.0.0.0:8443 --host rig.lab --tls-cert c.pem --tls-key k.pem",
    .options =
        (const struct option_spec[]){
            {"listen", "ADDRESS:PORT", .help = "where to serve (default 127.0.0.1:8080)"},
            {"reference", "TABLE", .help = "a curve of J, KT and KQ to draw behind the points"},
            {"token-file", "FILE", .help = "holds the token; made if absent"},
            {"host", "NAME", .help = "a name that browsers know it by; may be repeated"},
            {"tls-cert", "FILE", .help = "the certificate, as PEM"},
            {"tls-key", "FILE", .help = "its private key, as PEM"},
            {0},
        },
    .run = run,
};
