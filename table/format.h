/* How a table is laid out in its file, and the code that finds that out. */
#pragma once
#include "table/cells.h"
#include "table/lines.h"

enum table_dialect { DIALECT_PLAIN, DIALECT_LVM, DIALECT_CATMAN };

/* The bytes of a line that an aligned column's cells lie in. */
struct column_span {
    size_t start, end;
};

struct table_format {
    enum table_dialect dialect;
    char separator;
    struct number_marks marks;
    bool counts_time; /* The first column is empty: time is start_s + row × its step_s. */
    double start_s;
    bool is_simulated; /* A comment above the first rows says so. */

    /* Of the segment that is being read. */
    size_t width;
    struct table_column columns[TABLE_MAX_COLUMNS];
    bool numeric[TABLE_MAX_COLUMNS];
    size_t min_cells; /* A row with fewer is cut short. */
    bool has_spans;
    struct column_span spans[TABLE_MAX_COLUMNS];
    char *header_text, *units_text; /* As written, or NULL. Printouts repeat them. */
    size_t header_line;             /* 0 where the file names no columns. */
};

/* Each reads a segment's header, and leaves `lines` at its first row. `cells` is scratch. */
MUST_CHECK bool format_read_plain(struct table_format *format, struct lines *lines,
                                  struct cells *cells, struct error *error);
MUST_CHECK bool format_read_lvm(struct table_format *format, struct lines *lines,
                                struct cells *cells, struct error *error);
MUST_CHECK bool format_read_catman(struct table_format *format, struct lines *lines,
                                   struct cells *cells, struct error *error);

/* Names `width` columns from two lines of cells. Either may be NULL, or have fewer. */
void format_set_columns(struct table_format *format, const struct cells *headings,
                        const struct cells *units, size_t width);
void format_clear_columns(struct table_format *format);

/* Whether the line is a segment's header or a file's, in LabVIEW's format. */
bool lvm_starts_header(const char *first_cell);
