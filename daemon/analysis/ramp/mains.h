/* A quick fit of a plain ramp and the mains' harmonics to some cells, however few periods they
 * span. It serves to find the frequency, and how far such a fit reaches. */
#pragma once

#include "daemon/analysis/ramp/regression.h"

#define MAINS_PERIOD_S 0.02 /* The longer of the two. */

enum {
    MAINS_KINDS = 2,
    LOW_HUM_TERMS = 2 * 3, /* Up to the third harmonic. */
};

static inline double mains_nominal_Hz(size_t kind)
{
    return kind == 0 ? 50 : 60;
}

struct mains_trial {
    const struct merged_cells *cells;
    double code_V, tolerance_codes;
    double nominal_Hz;
};

/* Within about 2.5% of the nominal frequency, and near that unless the cells say otherwise. */
double mains_tune_Hz(const struct mains_trial *trial);

/* Gives the residuals, and returns the share of the tolerance within which they make the fit
 * credible; that may be 0. */
double mains_remove(const struct mains_trial *trial, double *residuals);
