/* Goodness of fit. */
#pragma once

#include "daemon/fit/window.h"

/* The chance of a worse fit, from Pearson's statistic on groups of 1, 2, 4... expected counts, so
 * that a hot tail shows as well as a burst. Its distribution is matched by its first three exact
 * Poisson cumulants, which keeps it valid at low counts. NaN if there are too few groups. */
double goodness_p_value(const struct task *task, const struct window *window,
                        const struct shape *shape);

/* The chance that chi-squared exceeds `value`. */
double chi_squared_tail(double value, double degrees_of_freedom);
