/* A run's windows, and what the engineer's edits make of them. */
#pragma once
#include "reduce/windows/window.h"
#include "reduce/zeros/book.h"

enum edit_action { EDIT_REJECT, EDIT_RESTORE, EDIT_WINDOW };

struct edit {
    enum edit_action action;
    double start_s, end_s;
    char *reason;
    char *dynamometer; /* NULL for all. */
};

/* Starts zeroed. */
struct ledger {
    struct ledger_window *windows;
    struct edit *edits;
    size_t window_count, edit_count;
};

/* An item of a run's edits (model/run_notes.h), which may also name a `dynamometer`. */
MUST_CHECK bool ledger_add_edit(struct ledger *ledger, const json_t *edit, struct error *error);

enum { FOUND_WINDOW = -1 };

/* Takes the window. `edit` is the index of the edit that set it, or FOUND_WINDOW. */
void ledger_add_window(struct ledger *ledger, struct window *window, long edit);

bool edit_concerns(const struct edit *edit, const struct dynamometer *dynamometer);

/* The points that stand after every edit, in order of time. */
json_t *ledger_points(struct ledger *ledger, const struct zero_book *book);

/* The middle of the last window; NaN if there is none. */
double ledger_last_time_s(const struct ledger *ledger);
void ledger_destroy(struct ledger *ledger);
