/* Carries the uncertainties of length, efficiency and particle number into the interval. */
#pragma once

#include "daemon/fit/tpar.h"

/* Adds, in quadrature, how far each stated uncertainty moves the temperature. `refit` gives the
 * temperature under other options, or NaN. */
void widen_interval(const struct tpar_options *options,
                    double (*refit)(const void *context, const struct tpar_options *options),
                    const void *context, struct tpar_result *result);

/* Adds a variance of ln(T) to both sides of the interval. */
void temperature_widen(struct tpar_temperature *temperature, double variance);
