/* Fits a charge signal, whose variance in a bin is electronic noise, growing with time, plus shot
 * noise, growing with the charge. Weighting the Poisson likelihood of the record's pseudo-counts by
 * Poisson over true variance makes it the quasi-likelihood of that noise. The baseline is the
 * fitted background. */
#pragma once

#include "daemon/fit/optimise.h"

/* variance = per_background background + per_signal signal, all in the record's counts. */
struct charge_noise {
    double per_background, per_signal;
};

#define CHARGE_NOISE_POISSON ((struct charge_noise){1, 1})

/* Fits, measuring the noise from the residuals and the stretch before the bins. `bins` are those
 * of `problem`, and are left weighted. */
bool charge_fit(const struct problem *problem, const struct counting *counting, struct bins *bins,
                struct charge_noise *noise, struct fit *fit);
