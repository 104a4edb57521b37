/* The measurement of one record with a curve that is at hand: locating the plasma, the chosen
 * estimator, and the checks. The options are taken to be possible. */
#pragma once

#include "daemon/fit/locate.h"

void single_measure(const struct tpar_record *record, const struct tpar_setup *options,
                    enum thoroughness thoroughness, struct measurement *measurement,
                    struct fit_result *result);

/* The same, but the options are taken as exact. */
void single_measure_as_stated(const struct tpar_record *record, const struct tpar_setup *options,
                              enum thoroughness thoroughness, struct measurement *measurement,
                              struct fit_result *result);

/* Only the temperatures of the curve and the line, unchecked, to stand beside another model's. */
void single_compare(const struct tpar_record *record, const struct tpar_setup *options,
                    struct fit_result *result);
