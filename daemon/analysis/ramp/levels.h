/* A whole run's monitor as the means of equal cells, which double in width when they grow many. */
#pragma once

#include <stddef.h>

/* Begin with the first two fields, as for one point, and the rest zero. The owner frees `codes`. */
struct levels {
    double from_s, cell_s;
    double *codes;
    size_t count, capacity;

    unsigned doublings;
    double open_sum; /* Of the cell being gathered. */
    size_t open_points;
};

void levels_add(struct levels *levels, const double *points, size_t count);

/* The cell that holds a time, or the nearest. There must be one. */
size_t levels_cell_at(const struct levels *levels, double time_s);

static inline double levels_edge_s(const struct levels *levels, size_t cell)
{
    return levels->from_s + (double)cell * levels->cell_s;
}
