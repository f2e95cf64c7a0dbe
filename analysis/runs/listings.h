/* What an archive holds, laid out for people. Each takes the JSON that --json prints instead. */
#pragma once
#include "document/document.h"

/* A run as archive_show_run gives it, with what a reprocessing changed (runs/revise.h). */
struct document *run_listing(const json_t *run);

struct document *runs_listing(const json_t *runs);         /* As from archive_list_runs. */
struct document *commands_listing(const json_t *commands); /* As from archive_commands. */

/* Any table, or a sentence if it has no rows. */
struct document *rows_listing(const struct document_column *columns, const json_t *rows,
                              const char *if_none);

/* A stored rig file, with its settings and its files as comments. It is safe on a terminal. */
void stored_rig_write(FILE *stream, const json_t *rig);
