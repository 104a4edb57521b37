/* The Gaussian likelihood of a charge signal's bins, whose noise is that of kalman.h.
 *
 * The baseline is a level, a drift, mains hum and other tones. Their sizes are projected out of the
 * whitened bins, which carries their uncertainty into every fit. */
#pragma once

#include "daemon/fit/charge/kalman.h"
#include "daemon/fit/kernels.h"

struct charge_filter {
    struct kalman kalman;
    size_t row_count, term_count;

    /* The baseline's terms, whitened and made orthonormal; term k is the sum of mixture[k][i]
     * basis[i]. One that the others make redundant is zero. */
    double basis[CHARGE_SERIES][CHARGE_ROWS];
    double mixture[CHARGE_SERIES][CHARGE_SERIES];
    double curve_sizes[CURVE_TERMS]; /* As in `mixture`, but before whitening. */
    double hum_cost; /* The logarithm of the factor by which the bins narrow its sizes down. */
};

void filter_build(const struct bins *bins, const struct charge_noise *noise,
                  const struct flow *flow, struct charge_filter *filter);

/* Projects the derivatives of a curve out too, as if it had been fitted afresh. */
void filter_add_curve(struct charge_filter *filter, const struct expectation *expected);

/* Each row's whitened misfit, less all that the terms can take up. */
void filter_residuals(const struct charge_filter *filter, const struct bins *bins,
                      const double *signal, double *residuals);

/* Half of their sum of squares. The background has no part in it. */
void filter_cost(const struct charge_filter *filter, const struct bins *bins,
                 const struct expectation *expected, struct cost *cost);

/* The size of each of the baseline's terms at its best fit. The second is the drift per second. */
void filter_fit_terms(const struct charge_filter *filter, const struct bins *bins,
                      const double *signal, double sizes[CHARGE_TERMS]);

/* The baseline that fits `bins` best, as it would be summed in each of `other`. */
void filter_baseline(const struct charge_filter *filter, const struct bins *bins,
                     const struct charge_noise *noise, const double *signal,
                     const struct bins *other, double *baseline);
