/* From a located plasma to a temperature, by the estimator that the user chose. */
#pragma once

#include "daemon/fit/locate.h"

/* Gives the result its temperature, interval and goodness, and if it is final the straight line's
 * for comparison. Leaves in `measurement` the fit to draw. */
enum tpar_status estimate(const struct tpar_setup *options, enum thoroughness thoroughness,
                          struct measurement *measurement, struct fit_result *result);

/* That part alone. */
void estimate_line_beside(const struct tpar_setup *options, const struct measurement *measurement,
                          struct fit_result *result);
