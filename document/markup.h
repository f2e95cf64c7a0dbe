/* Labels with subscripts and superscripts, and text made safe for HTML and SVG. */
#pragma once
#include <stdio.h>

void markup_write_escaped(FILE *stream, const char *text);
void markup_write_html(FILE *stream, const char *label);
void markup_write_svg(FILE *stream, const char *label);

/* A new text for a terminal or a CSV file: "α_{0}" becomes "alpha0". */
char *markup_plain(const char *label);

size_t markup_characters(const char *text); /* Counts UTF-8 characters, not bytes. */

/* An upper estimate of a label's width, in units of the font's size. */
double markup_width(const char *label);
