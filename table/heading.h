/* Names and units in the headings of columns. */
#pragma once
#include "table/cells.h"

/* The unit that the end of a heading spells, as "m/s" for "m_s"; NULL if it is no known unit. */
char *heading_suffix_unit(const char *suffix);

/* Whether most of these cells are units. */
bool heading_is_unit_row(const struct cells *cells);

/* Cuts a line of aligned headings into `width` cells. False if they will not go. */
MUST_CHECK bool heading_split_aligned(struct cells *cells, const char *line, size_t min_width,
                                      size_t width);

/* A column for remarks, which may hold separators and be left off. */
bool heading_is_remarks(const char *heading);
