/* What an archive keeps beside its runs: the log of commands, and the daemon's saved state. */
#pragma once
#include "archive/archive.h"

struct logged_command {
    int64_t utc_ns;
    int64_t run; /* The run that was recording or that it changed, or 0. */
    const char *sender, *method;
    const json_t *params; /* May be NULL. Never a secret. */
    const char *refusal;  /* Why it was refused; NULL if it was carried out. */
};

MUST_CHECK bool archive_log_command(struct archive *archive, const struct logged_command *command,
                                    struct error *error);

/* The last `most` commands, oldest first, as {id, utc, run, sender, method, params, refusal};
 * only those of one run unless `run` is 0. */
MUST_CHECK json_t *archive_commands(struct archive *archive, int64_t run, int64_t most,
                                    struct error *error);

/* A NULL value removes the key. */
MUST_CHECK bool archive_save_state(struct archive *archive, const char *key, const json_t *value,
                                   struct error *error);

/* An object of every saved key. */
MUST_CHECK json_t *archive_saved_state(struct archive *archive, struct error *error);
