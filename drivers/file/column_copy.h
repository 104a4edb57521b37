/* Copies of columns in SI units. Each records its source, and any unit it assumed or lacks, in the
 * shot. They return NULL on failure; otherwise the caller frees the copy. A disposable table's own
 * arrays serve instead, and are not to be freed. */
#pragma once

#include "drivers/file/shot.h"

/* How to read a column that states no unit, and which flag says so. */
struct unit_choice {
    enum dimension dimension;
    double given_SI; /* Or NaN. */
    const char *flag;
};

/* Only the detector's may be over range, and are then infinite. */
double *column_copy_quantity(struct shot *shot, const struct roles *roles, enum role role,
                             struct unit_choice unit, struct error *error);

/* Whole numbers from 0 up. */
double *column_copy_counts(struct shot *shot, const struct roles *roles, enum role role,
                           struct error *error);

/* The line of each row. */
uint32_t *column_copy_lines(const struct table *table);

/* Whether the column is undamaged, and holds only whole numbers from 0 to `max`. */
bool column_is_whole(const struct table *table, const struct column *column, double max);
