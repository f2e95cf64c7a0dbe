/* The first lines of a segment, from which its layout is worked out. */
#pragma once
#include "table/format.h"

enum { SAMPLE_MAX_LINES = 1000 };

struct sample_line {
    char *text;
    const char *comment; /* What follows its mark, if it is a comment. */
    struct line_place place;
};

/* Blank lines are left out. */
struct sample {
    size_t count;
    struct sample_line lines[SAMPLE_MAX_LINES];
    struct cells *cells; /* Scratch. */
};

struct line_census {
    size_t cells, numbers, texts;
};

/* Splits a line into the sample's cells. With `among`, counts only in those columns. */
struct line_census sample_census(const struct sample *sample, size_t line, char separator,
                                 const bool *among);

/* Where the header and the rows are, if this is the separator. Indexes of lines; -1 for none. */
struct sample_layout {
    char separator;
    int names, units, first_row, end;
    size_t width, min_cells;
    bool numeric[TABLE_MAX_COLUMNS];
    bool is_regular; /* There is a header, and every row has its width. */
};

/* False if no line holds a number. */
MUST_CHECK bool sample_locate(const struct sample *sample, char separator,
                              struct sample_layout *layout);

/* Splits one of a header's lines. False if it is too wide or too narrow to be one. */
MUST_CHECK bool sample_split_header(const struct sample *sample, const struct sample_layout *layout,
                                    int line, struct cells *cells);
