/* Cells that hold no plain number, and decimal marks that may be something else. */
#pragma once

#include "drivers/file/cells.h"

/* How a column uses a point, or a comma. */
struct mark_use {
    size_t first_line; /* 0 if it never does. */
    char first_cell[SPAN_SHOWN_BYTES + 1];
    bool is_decimal; /* Somewhere it cannot mark thousands. */
};

/* What a column's cells have shown so far. All zeros before the first. */
struct marks {
    struct mark_use point, comma;
    char sure_mark; /* More numbers with this one would tell nothing new. */
};

/* `cell` is a number with that mark, which may be none. */
void marks_note(struct marks *marks, char mark, struct span cell, size_t line);

/* Enters a cell that is no plain number in a column that still has its values. */
void damage_note_cell(const struct table *table, struct column *column, size_t row, size_t line,
                      struct span cell);

/* Settles which columns hold numbers, and marks those in which a mark may have meant thousands. */
void damage_judge_columns(struct table *table, const struct marks *marks,
                          enum decimal_mark decimal);
