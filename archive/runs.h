/* Stored runs: reading them, and adding to them. Nothing is ever deleted. */
#pragma once
#include "archive/archive.h"
#include "model/run_notes.h"

enum run_state { RUN_RECORDING, RUN_COMPLETE, RUN_INTERRUPTED };

const char *run_state_name(enum run_state state);

/* A list, oldest first, of
 *   {id, name, state, campaign, propeller, operator, notes, source, origin, started_utc,
 *    measured_utc, version, rate_hz, scans, duration_s, point_count,
 *    gaps: [{first_scan, scans, t_s, duration_s, cause}]}
 * `scans` is the run's length, gaps included. Text that was not given is null. */
MUST_CHECK json_t *archive_list_runs(struct archive *archive, struct error *error);

/* One of those, as `dyno show` gives it: also with `channels` (the columns' names), `points`,
 * `zeros`, `marks`, `edits`, and `results`: [{number, reason, utc, version, corrected_rig}]. */
MUST_CHECK json_t *archive_show_run(struct archive *archive, int64_t run, struct error *error);

/* Ids run from 1 to this, which is 0 in an empty archive. */
MUST_CHECK bool archive_last_run(struct archive *archive, int64_t *id, struct error *error);

/* All that the reduction of a run depends on, but for its scans. */
struct stored_run {
    int64_t id;
    enum run_state state;
    enum source_kind source;
    int64_t started_utc_ns, measured_utc_ns; /* They differ for a replay. */
    uint64_t scans;
    struct layout layout;
    json_t *rig;    /* For rig_from_json: the latest corrected rig, else the recorded one. */
    json_t *scales; /* Those of the last result; NULL for none. */
    struct run_notes notes;
};

/* After a failure there is nothing to destroy, and destroying does no harm. */
MUST_CHECK bool archive_load_run(struct archive *archive, int64_t id, struct stored_run *run,
                                 struct error *error);
void stored_run_destroy(struct stored_run *run);

/* The ids of the ended runs that have no result yet, such as those that a crash cut short. */
MUST_CHECK json_t *archive_unreduced_runs(struct archive *archive, struct error *error);

enum note_kind { NOTE_ZERO, NOTE_MARK, NOTE_EDIT };

/* `note` is an item of the matching array in struct run_notes. */
MUST_CHECK bool archive_add_note(struct archive *archive, int64_t run, enum note_kind kind,
                                 const json_t *note, struct error *error);

/* Sets those of name, campaign, propeller, operator and notes that `labels` holds; null clears. */
MUST_CHECK bool archive_label_run(struct archive *archive, int64_t run, const json_t *labels,
                                  struct error *error);

/* The outcome of one reduction of a whole run. */
struct run_result {
    const json_t *points; /* An array. */
    const char *reason;   /* "recorded", "closing zero", "reprocessed", ... */
    const json_t *rig;    /* A corrected rig, in force from this result on; NULL for no change. */
    const json_t *scales; /* As from reducer_scales; may be NULL. */
};

/* Makes these the run's points. Earlier results are kept. */
MUST_CHECK bool archive_store_result(struct archive *archive, int64_t run,
                                     const struct run_result *result, struct error *error);

/* The run's points as they stand, or those of its result `number`, counted from 1. */
MUST_CHECK json_t *archive_points(struct archive *archive, int64_t run, struct error *error);
MUST_CHECK json_t *archive_result_points(struct archive *archive, int64_t run, int64_t number,
                                         struct error *error);
