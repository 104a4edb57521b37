/* Goodness of fit. */
#pragma once

#include "daemon/fit/window.h"

/* Tests raise a warning at this chance, so a clean run seldom has one. */
#define FALSE_ALARM_CHANCE 0.005
#define FALSE_ALARM_CHI_SQUARED 7.88 /* The same, with one degree of freedom. */

/* A poor fit is the likeliest fault of a shot, and gets a larger part of the false alarms. */
#define POOR_FIT_CHANCE 0.01

/* The chance of a worse fit, from Pearson's statistic on groups of 1, 2, 4... expected counts. Its
 * distribution is matched by its first three exact Poisson cumulants, which keeps it valid at low
 * counts. With a stated amplitude the variance is that of escapes, which are more regular. NaN if
 * there are too few groups.
 *
 * `seeks_tail` adds a likelihood-ratio test for a hot tail, the misfit that a fit hides best. */
double goodness_p_value(const struct task *task, const struct window *window, bool seeks_tail);

/* The chance that chi-squared exceeds `value`. */
double chi_squared_tail(double value, double degrees_of_freedom);
