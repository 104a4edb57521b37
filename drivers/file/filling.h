/* Puts cells of text into a table's columns, and records what is wrong with them. */
#pragma once

#include "drivers/file/layout.h"

struct filling;

/* The table has its columns, and no rows yet. */
struct filling *filling_new(struct table *table, const struct layout *layout);

/* Adds the rows in `text`, which holds whole lines and begins with the line `*line`. Moves that on
 * to the next. `more_share` is the size of the text still to come, as a guess and relative to it.
 */
bool filling_add_rows(struct filling *filling, const char *text, size_t *line, double more_share,
                      struct error *error);

/* Instead of that: fills the columns from the layout's arrays. */
bool filling_add_arrays(struct filling *filling, struct error *error);

/* Judges the columns, now that all their cells are known. */
void filling_finish(struct filling *filling, enum decimal_mark decimal);
void filling_free(struct filling *filling);
