/* Who may ask the console what. docs/console.md gives the rules and their reasons. */
#pragma once
#include "base/error.h"

enum { TOKEN_SIZE = 129 };

struct access {
    char token[TOKEN_SIZE];
    const char *const *hosts; /* The names that browsers know it by, then NULL. */
    bool is_remote;           /* Other machines can reach it, directly or through a proxy. */
};

/* Where the token is kept unless the command line says. Free it. */
MUST_CHECK char *access_default_token_path(struct error *error);

/* Reads the token, or makes one if the file is absent. */
MUST_CHECK bool access_load_token(struct access *access, const char *path, struct error *error);

/* These take a request's headers, any of which may be NULL. */
bool access_allows_host(const struct access *access, const char *host);
bool access_allows_origin(const char *host, const char *origin, const char *fetch_site);
bool access_has_token(const struct access *access, const char *authorization);
