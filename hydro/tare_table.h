/* One tare against shaft rate and speed, from the rows of a table. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

struct tare_row {
    double n, V, value;
};

/* Rows at nearly one n form a series in V. A table without a column of n, or of V, holds at any. */
struct tare_table {
    struct tare_row *rows; /* By n, then by V. The rows of a series have the same n. */
    size_t count;          /* 0 for no table. */
    bool has_n, has_V;
};

/* Call once the rows are filled in: sorts them into series, and averages repeats. */
void tare_table_arrange(struct tare_table *tare);
void tare_table_destroy(struct tare_table *tare);

/* Linear between rows. NaN beyond them, and between rows on either side of n = 0. */
double tare_table_at(const struct tare_table *tare, double V, double n);
