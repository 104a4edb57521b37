/* Tables of numbers, as instruments and spreadsheets save them. */
#pragma once

#include <stdint.h>

#include "proto/quantity.h"

#define TABLE_MAX_BYTES ((size_t)2 << 30)
#define TABLE_OVER_RANGE                                                                           \
    9.8e37 /* Instruments write 9.9e37, or the largest float, for infinity.                        \
            */
enum {
    TABLE_MAX_COLUMNS = 256,
    TABLE_MAX_LINES = 50 * 1000 * 1000,
    TABLE_MAX_CELLS = 250 * 1000 * 1000,
};

enum decimal_mark {
    DECIMAL_AUTO,
    DECIMAL_POINT,
    DECIMAL_COMMA,
};

/* Settles what a file alone may leave open, such as whether "3,141" is one number or two. */
struct table_hints {
    enum decimal_mark decimal;
    bool has_several_columns;
};

struct column {
    char name[80];   /* As written, with its unit; empty if there is none. */
    char unit[24];   /* From the name, a row of units or the instrument's header; or empty. */
    bool is_numeric; /* Meant to hold numbers, whether damaged or not. */

    /* Without damage, the values are finite and as written. With it they are NULL, unless it is all
     * gaps (NaN) and cells over range (infinite), which a trace can bear. Damage matters only in a
     * column that is used: see column_values. */
    double *values;
    char *damage; /* A message about a bad cell, or NULL. */
};

struct table {
    char *path;
    const char *instrument; /* Whose layout was recognised, or NULL. */
    char separator;
    bool has_decimal_comma;
    bool is_disposable; /* A shot may change its arrays and keep them, in place of copies. */
    bool is_transposed; /* Each line of the file is a column, and `lines` count cells along it. */
    struct column *columns;
    size_t column_count;
    uint32_t *lines;  /* The line of each row. */
    size_t row_count; /* At least 1. */
};

void table_free(struct table *table);

/* The column's values, or NULL with a message about its first bad cell. */
double *column_values(const struct column *column, struct error *error);

/* Puts the place of a cell before the message. */
void table_blame_cell(const struct table *table, const struct column *column, size_t line,
                      struct error *error);

/* The SI value of the column's unit: 0 if it has none, or one of another dimension. An energy per
 * unit charge, in eV, is a voltage. */
double column_unit_SI(const struct column *column, enum dimension dimension);
