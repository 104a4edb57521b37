/* The bins, weights and fit of a charge signal's window. See filter.h for the model. */
#pragma once

#include "daemon/fit/optimise.h"
#include "daemon/fit/task.h"

/* The time in which the barrier falls by kT/q near the bend, or near the record's end before it. */
double charge_thermal_s(const struct tpar_record *record, const struct shape *shape);

/* The width of bins that suits a curve, as a whole number of samples. */
double charge_bin_s(const struct tpar_record *record, const struct shape *shape);

/* Bins between two cuts, counted from the later: `fine_count` of equal time, and wider ones before
 * them. Marks that are too far apart widen some too. */
void charge_cut_bins(const struct tpar_record *record, const struct charge_noise *noise,
                     struct cut from, struct cut end, double width_s, size_t fine_count,
                     struct bins *bins);

/* A window's bins: the curve's rise down to `end`, and as much lead-in as there is room for. False
 * if they are too few to fit. */
bool charge_bin_window(const struct tpar_record *record, const struct charge_noise *noise,
                       const struct shape *shape, struct cut end, struct bins *bins);

void charge_flow(const struct model *model, const struct shape *shape, const struct bins *bins,
                 const struct expectation *expected, struct flow *flow);

/* Least squares with the variance that the fitted curve implies; for shot noise alone, that is the
 * Poisson fit. `filter` is the problem's, and is left to suit the fit. */
bool charge_fit(const struct problem *problem, const struct charge_noise *noise,
                struct charge_filter *filter, struct fit *fit);

/* Where the task's window ends on a curve: before any clipping, and later than its share if the
 * task lets it widen and the noise calls for that. `incomplete` tells if it falls well short. */
struct cut charge_end(const struct task *task, const struct charge_noise *noise,
                      const struct shape *shape, bool *incomplete);
