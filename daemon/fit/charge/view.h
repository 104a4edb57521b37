/* A fitted charge signal as the eye and the test of the fit take it. */
#pragma once

#include "daemon/fit/charge/filter.h"

/* A window's curve, bins and weights. */
struct charge_view {
    const struct shape *shape;
    const struct bins *bins;
    const struct charge_noise *noise;
    const struct charge_filter *filter;
};

/* The sum of squares of the misfit in a few long stretches of the rise, each over its variance, and
 * its degrees of freedom. The noise was measured on single bins, so only these can tell. */
double charge_misfit(const struct charge_view *view, double *degrees_of_freedom);

/* By how much the fitted baseline climbs from the first bin to the last, over the signal there. */
double charge_baseline_climb(const struct charge_view *view);

/* The signal above its baseline between two barriers, in particles, and in about `count` bins. An
 * integrator's is shown as a flow. `noise` gets the variance that the electronics add to each. */
void charge_draw(const struct charge_view *view, const struct tpar_record *record, double high_V,
                 double low_V, double count, struct tpar_curve *curve, double *noise);

/* Makes the counts of a whole record's `bins` their excess over the lowest, in the noise of one
 * sample. */
void charge_draw_unfitted(const struct tpar_record *record, struct bins *bins);
