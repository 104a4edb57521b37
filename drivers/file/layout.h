/* Where in a text the table lies, and how its cells are separated. */
#pragma once

#include "drivers/file/cells.h"

struct layout {
    const char *text, *path;
    char separator;
    size_t width;         /* Cells in a typical row. */
    size_t numeric_width; /* The same, up to the last column of numbers. */
    bool is_numeric[TABLE_MAX_COLUMNS];
    const char *first_row; /* A damaged row counts as a row, never as a header. */
};

bool layout_find(const char *text, const char *path, struct table_hints hints,
                 struct layout *layout, struct error *error);
