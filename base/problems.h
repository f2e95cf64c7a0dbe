/* Errors and warnings, gathered so that a user can mend them all at once. */
#pragma once
#include "base/error.h"
#include <stddef.h>

struct problem {
    char *message; /* Worded as a struct error's. */
    bool is_warning, is_usage;
};

/* Starts zeroed. */
struct problems {
    struct problem *items;
    size_t count;
};

bool problems_have(const struct problems *problems, const char *message);

/* Does nothing if it holds this message already. */
void problems_add(struct problems *problems, bool is_warning, const char *message);

/* `problems_note(problems, check(&error), &error)` adds the error unless `ok`, and returns `ok`. */
bool problems_note(struct problems *problems, bool ok, const struct error *error);

/* Fails with the first that is no warning. */
MUST_CHECK bool problems_allow(const struct problems *problems, struct error *error);
void problems_log_warnings(const struct problems *problems);
void problems_destroy(struct problems *problems);
