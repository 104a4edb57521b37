/* Finds a sudden change of speed that is too slight to stand out from a converter's errors. A
 * smooth fit would round it off, and be sure of the wrong slope on both sides. */
#pragma once

#include "daemon/analysis/ramp/regression.h"

/* Its time, or NaN if the cells show none. */
double corner_find_s(const struct merged_cells *cells);
