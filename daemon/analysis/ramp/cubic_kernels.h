/* The inner loops of fitting and following the ramp. Call them through VECTOR_BEST. */
#pragma once

#include <stddef.h>

#include "daemon/fit/vector.h"

/* values[i] = sum of cubic[k] (times[i] - origin)^k. `values` may be `times`. */
typedef void cubic_evaluate_kernel(const double cubic[4], double origin, const double *times,
                                   size_t count, double *values);
VECTOR_DECLARE(cubic_evaluate_kernel, cubic_evaluate);

/* With x running evenly from -1 to 1 and y = values[i] - values[0]: the sums of y, y x, y x^2,
 * y x^3 and y^2. `count` is at least 2. */
typedef void cubic_sum_moments_kernel(const double *values, size_t count, double sums[5]);
VECTOR_DECLARE(cubic_sum_moments_kernel, cubic_sum_moments);
