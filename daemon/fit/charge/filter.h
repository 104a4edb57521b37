/* The Gaussian model of a charge signal's bins, and the Kalman filter that whitens them.
 *
 * Each sample is the flow of particles as an amplifier of one pole passes it, plus a baseline, plus
 * electronic noise. The flow has shot noise. The baseline is a level, a drift, mains hum and other
 * tones. Their sizes are projected out, which carries their uncertainty into every fit.
 *
 * Sizes are in the record's counts. A bin's `counts` are the sum of its samples above
 * charge_noise.level, and its `exposure` is their number. */
#pragma once

#include "daemon/fit/kernels.h"

enum {
    CHARGE_BINS = 192,
    CHARGE_TONES = 3,
    HUM_HARMONICS = 4,
    CHARGE_TERMS = 2 + 2 * (HUM_HARMONICS + CHARGE_TONES),
    CHARGE_ROWS = CHARGE_BINS + 2 * HUM_HARMONICS, /* What is expected of the hum counts as data. */
    CURVE_TERMS = 3,                               /* Temperature, offset and amplitude. */
};

struct charge_noise {
    /* The variance of a stretch over its signal: the charge of one particle, if all were alike. It
     * is the sum of `shot` and `grain`; for a record of counts it is 1, and all else is 0. */
    double per_signal;
    double shot;  /* The part that passes through the tail. */
    double grain; /* The part that follows the output, as a phosphor's single photons do. */
    double
        regular;   /* The share of `shot` that is the escapes' own, which space charge evens out. */
    double tail_s; /* Infinite for an integrator. */

    double white;            /* Variance of a sample. */
    double wander, wander_s; /* Another, and the time over which it is correlated. */
    double level;            /* Roughly the baseline's. */

    /* The amplitude to expect of the mains, or 0; and of its harmonics, as a share of that. */
    double hum, hum_harmonics, hum_rad_per_s;
    size_t tone_count; /* Of any size and frequency. */
    double tones_rad_per_s[CHARGE_TONES];

    double bin_s; /* Tones may be aliases, which hold only for multiples of this. */
};

#define CHARGE_NOISE_POISSON ((struct charge_noise){1})

/* What the shot noise follows: each bin's expected charge, and the share of the gaps between
 * escapes that is left to chance there. */
struct flow {
    double charge[CHARGE_BINS], chance[CHARGE_BINS];
};

/* The states are the escapes' lead over their mean, the amplifier's output, and the wander. */
enum {
    FILTER_STATES = 3
};

struct charge_filter {
    size_t count, row_count, term_count;
    struct filter_step {
        double kept, carried, to_end, to_sum; /* The amplifier's. */
        double wander_kept, wander_carried, lead_change;
        double gain[FILTER_STATES], inverse_sigma;
    } steps[CHARGE_BINS];

    /* The baseline's terms, whitened and made orthonormal; term k is the sum of mixture[k][i]
     * basis[i]. One that the others make redundant is zero. */
    double basis[CHARGE_TERMS + CURVE_TERMS][CHARGE_ROWS];
    double mixture[CHARGE_TERMS + CURVE_TERMS][CHARGE_TERMS + CURVE_TERMS];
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

/* The sum of the samples in each bin that a flow of `signal` gives. */
void filter_respond(const struct charge_filter *filter, const double *signal, double *output);

/* The baseline that fits `bins` best, as it would be summed in each of `other`. */
void filter_baseline(const struct charge_filter *filter, const struct bins *bins,
                     const struct charge_noise *noise, const double *signal,
                     const struct bins *other, double *baseline);
