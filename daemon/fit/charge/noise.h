/* Measures a charge signal's noise from the misfit of its bins, the lead-in's among them. */
#pragma once

#include "daemon/fit/charge/filter.h"

/* The bins, and a curve that is near enough to their best fit for a linear correction. */
struct noise_evidence {
    const struct bins *bins;
    const struct expectation *expected;
    const struct flow *flow;
    double charge_per_escape; /* The curve's amplitude over a Debye cylinder; 0 if not known. */
    bool has_stated_tail;
    double longest_tail_s; /* Of one that is neither stated nor an integrator's. */
};

/* Adjusts the sizes of the shot noise and the white noise alone. */
void noise_measure_roughly(const struct noise_evidence *evidence, struct charge_noise *noise);

/* Also gives it the tones, wander and unstated tail that the bins ask for, and no others. */
void noise_measure(const struct noise_evidence *evidence, struct charge_noise *noise);

/* The excess kurtosis of a bin's whitened misfit. It is large where single particles stand out. */
double noise_kurtosis(const struct charge_noise *noise, const struct filter_step *step,
                      double charge);
