/* The state of a table, shared by the files of this folder. */
#pragma once
#include "table/format.h"

struct table_row {
    size_t line;
    char **cells;
};

struct column_map {
    char *text, *quantity, *column; /* "T=11:kgf", "T" and "11:kgf". */
    bool used;
};

struct table {
    char *name;
    struct lines lines;
    struct line_place start;
    struct table_format format;
    struct cells cells;

    long wanted_segment;
    char decimal_mark;
    size_t segment, rows_in_segment;
    bool at_header;     /* The rows ended at another segment, where `lines` now stands. */
    bool after_blank;   /* A blank line came since the last row. */
    char time_text[32]; /* Where the format counts time. */
    size_t remarks, first_remark_line;

    bool loaded;
    size_t row_count;
    struct table_row *rows, current;

    size_t map_count;
    struct column_map maps[TABLE_MAX_MAPS];
    bool claimed[TABLE_MAX_COLUMNS]; /* Hidden from searches by name. */
    bool taken[TABLE_MAX_COLUMNS];   /* Found already, for some quantity. */
};

/* Reads the segment's next row into table->cells, which then has the table's width. */
MUST_CHECK enum table_step table_read_row(struct table *table, struct error *error);
