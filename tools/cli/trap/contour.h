/* Contours of the plasma's density, for drawing. */
#pragma once

#include "daemon/fit/trap/solution.h"

/* Closed lines, with a NaN after each. */
struct contour {
    size_t count;
    double *z_mm, *r_mm;
};

/* Around where the density exceeds a positive level, in a plane through the axis, so that r has
 * both signs. The density is exponential between the map's points, and zero beyond them. */
struct contour contour_trace(const struct density_map *map, double level_per_m3);

void contour_free(struct contour *contour);
