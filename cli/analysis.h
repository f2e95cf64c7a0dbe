/* An analysis fills a document from a command line, and prints nothing itself. That is all it
 * takes to be a command, a chapter of the report and an answer of the console:
 *
 *     static bool run(const struct invocation *call, struct error *error)
 *     {
 *         return analysis_show(call, wake_analyse, error);
 *     }
 */
#pragma once
#include "cli/command.h"
#include "document/plot.h"

typedef bool analyse_function(const struct invocation *call, struct document *document,
                              struct error *error);

analyse_function openwater_analyse, cavitation_analyse, fourquadrant_analyse, selfprop_analyse,
    powering_analyse, angles_analyse, spectrum_analyse, wake_analyse, report_analyse;

/* A command's `shared_options`: -o FILE and --svg FOLDER. See also point_options. */
extern const struct option_spec analysis_output_options[];

// clang-format off
#define ANALYSIS_OUTPUT_OPTIONS                                                                    \
    {"output", "FILE", "save as .html, .json, .txt, .svg (first plot) or .csv (first table); may be repeated", 'o'}, \
    {"svg", "FOLDER", "save every plot in this folder", 0}
// clang-format on

/* Saves what those options ask for. */
MUST_CHECK bool analysis_save(const struct invocation *call, const struct document *document,
                              struct error *error);

/* The same, then prints the document as text or JSON. */
MUST_CHECK bool analysis_output(const struct invocation *call, const struct document *document,
                                struct error *error);

/* Makes a document, fills it, calls analysis_output and frees it. */
MUST_CHECK bool analysis_show(const struct invocation *call, analyse_function *analyse,
                              struct error *error);

/* Runs an analysis for another part of the program, from any thread. `words` are a command line
 * ended by NULL, such as {"openwater", "--runs=3-14", NULL} or {"report", NULL}. `rig` may be
 * NULL. Nothing is saved or printed: use document_result or document_write_html. */
MUST_CHECK struct document *analysis_document(const char *const *words, const char *archive_path,
                                              const struct rig *rig, struct error *error);
