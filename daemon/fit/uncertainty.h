/* Carries the uncertainties of what the user states into the interval. */
#pragma once

#include "daemon/fit/result.h"

/* Adds, in quadrature, how far each stated uncertainty moves the temperature, and lists that in the
 * error budget. `refit` gives the temperature under other options, or NaN; they may lie out of
 * range, as an efficiency above 1 does. False if it gives none on either side of a stated value. */
bool widen_interval(const struct tpar_setup *options,
                    double (*refit)(const void *context, const struct tpar_setup *options),
                    const void *context, struct fit_result *result);

/* Widens the interval by a standard error of ln(T), and adds that to `entry` of the error budget.
 */
void result_add_error(struct fit_result *result, double *entry, double error);

/* Adds a variance of ln(T) to both sides of the interval. */
void temperature_widen(struct tpar_temperature *temperature, double variance);
