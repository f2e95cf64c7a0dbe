/* The commands that are analyses. Each has an `analyse` in its struct command, which turns its
 * options into structs and calls the analysis. With that it needs no `run`, and it can be a chapter
 * of `dyno report --add`. */
#pragma once
#include "analysis/points/points.h"
#include "cli/command.h"

/* A command's `shared_options`: -o FILE and --svg FOLDER. */
extern const struct option_spec analysis_output_options[];

// clang-format off
#define ANALYSIS_OUTPUT_OPTIONS \
    {"output", "FILE", "save as .html, .json, .txt, .svg (first plot) or .csv (first table); may be repeated", 'o'}, \
    {"svg", "FOLDER", "save every plot in this folder", 0}
// clang-format on

/* The same, with the options that point_source_read reads. */
extern const struct option_spec point_options[];

/* From those options, -c and --archive. The command's first word, if any, is a table. */
MUST_CHECK bool point_source_read(struct point_source *source, const struct invocation *call,
                                  struct error *error);

/* --degree N|auto, where auto is DEGREE_AUTO. Leaves *degree alone when the option is absent. */
MUST_CHECK bool option_degree(const struct arguments *arguments, int *degree, struct error *error);

/* Saves what -o and --svg ask for. */
MUST_CHECK bool analysis_save(const struct invocation *call, const struct document *document,
                              struct error *error);

/* The same, then prints the document as text or JSON. */
MUST_CHECK bool analysis_output(const struct invocation *call, const struct document *document,
                                struct error *error);

/* Makes a document, fills it, calls analysis_output and frees it. */
MUST_CHECK bool analysis_show(const struct invocation *call, analyse_function *analyse,
                              struct error *error);

/* Fills a document from a command line ended by NULL, such as {"cavitation", "--runs=3-9", NULL},
 * with the caller's archive and rig. Its result names the `analysis`. */
MUST_CHECK bool analysis_run_words(const struct invocation *caller, const char *const *words,
                                   struct document *document, struct error *error);
