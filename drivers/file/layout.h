/* Where in a text the table lies, and how its cells are separated. */
#pragma once

#include "drivers/file/cells.h"

enum {
    LAYOUT_MAX_ARRAYS = 8
};

struct layout {
    const char *text, *path;
    char separator;
    size_t width;         /* Cells in a typical row. */
    size_t numeric_width; /* The same, up to the last column of numbers. */
    bool is_numeric[TABLE_MAX_COLUMNS];
    const char *first_row; /* A damaged row counts as a row, never as a header. */
    bool has_tails; /* Any number of cells may follow the last column, and are passed over. */

    /* If the file has one array a line, the `width` lines that are its columns; else NULL. */
    const char *arrays[LAYOUT_MAX_ARRAYS];
    bool has_labels; /* Each begins with its name. */
};
