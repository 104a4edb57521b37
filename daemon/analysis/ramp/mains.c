/* Until hum has repeated, enough harmonics would mimic a corner or a glitch. So the fit of a short
 * stretch has less freedom: no cubic term, and few harmonics if the monitor ever stalls. */
#include "daemon/analysis/ramp/mains.h"

#include <math.h>

#define SPREAD_HZ 0.3
#define LARGEST_HUM_V 0.1
#define LARGEST_HARMONIC_V 0.01
#define NOISE_SHARE 0.1  /* Of the tolerance, added to the white noise. */
#define FIXED_SHARE 1e-4 /* Of the tolerance: a prior that holds a term at zero. */
#define STALL_SHARE 0.3  /* Of the mean speed. */
#define STALLED_TOLERANCE_SHARE 0.3
#define MOST_SPEED_CHANGE 0.4 /* From the middle of a short stretch to its end. */

enum {
    STALL_PARTS = 10
};

static double periods_in(const struct merged_cells *cells)
{
    return (cells->to_s - cells->from_s) / MAINS_PERIOD_S;
}

static bool may_be_mimicked(const struct merged_cells *cells)
{
    const size_t part = cells->count / STALL_PARTS + 1;
    const double mean_move = 2 * cells->line[1] * (double)part / (double)cells->count;
    for (size_t i = part; periods_in(cells) < 2 && i < cells->count; i++)
        if (!((cells->codes[i] - cells->codes[i - part]) / mean_move > STALL_SHARE))
            return true;
    return false;
}

static void fit(const struct mains_trial *trial, double mains_Hz, struct design *design,
                struct posterior *posterior)
{
    const struct merged_cells *cells = trial->cells;
    double variances[REGRESSION_CELLS], priors[REGRESSION_TERMS];
    for (size_t i = 0; i < cells->count; i++)
        variances[i] = cells->white_variance + pow(NOISE_SHARE * trial->tolerance_codes, 2);
    const double degree = fmin(1 + floor(periods_in(cells)), 3);
    for (size_t k = 0; k < RAMP_TERMS; k++)
        priors[k] = (double)k <= degree ? INFINITY : FIXED_SHARE * trial->tolerance_codes;
    for (size_t k = 0; k < HUM_TERMS; k++)
        priors[RAMP_TERMS + k] = (k < 2 ? LARGEST_HUM_V : LARGEST_HARMONIC_V) / trial->code_V;
    struct normal_equations equations;
    regression_design(cells, mains_Hz, design);
    regression_weigh(design, variances, &equations);
    regression_solve(&equations, RAMP_TERMS + (may_be_mimicked(cells) ? LOW_HUM_TERMS : HUM_TERMS),
                     priors, posterior);
}

/* By two parabolas through the misfit, the second finer. */
double mains_tune_Hz(const struct mains_trial *trial)
{
    double mains_Hz = trial->nominal_Hz;
    const double steps_Hz[] = {2 * SPREAD_HZ, SPREAD_HZ / 3};
    for (size_t pass = 0; pass < 2 && periods_in(trial->cells) > 1; pass++) {
        double misfits[3];
        for (int i = 0; i < 3; i++) {
            const double own_Hz = mains_Hz + (i - 1) * steps_Hz[pass];
            struct design design;
            struct posterior posterior;
            fit(trial, own_Hz, &design, &posterior);
            misfits[i] = posterior.squares + pow((own_Hz - trial->nominal_Hz) / SPREAD_HZ, 2);
        }
        const double bend = misfits[0] - 2 * misfits[1] + misfits[2];
        if (bend > 0 && isfinite(bend))
            mains_Hz += steps_Hz[pass] * fmin(fmax((misfits[0] - misfits[2]) / (2 * bend), -2), 2);
    }
    return mains_Hz;
}

double mains_remove(const struct mains_trial *trial, double *residuals)
{
    const struct merged_cells *cells = trial->cells;
    struct design design;
    struct posterior posterior;
    fit(trial, mains_tune_Hz(trial), &design, &posterior);
    for (size_t i = 0; i < cells->count; i++) {
        residuals[i] = design.values[i];
        for (size_t k = 0; k < posterior.term_count; k++)
            residuals[i] -= posterior.means[k] * design.terms[k][i];
    }
    const double speed_change = 3 * posterior.means[2] / (cells->line[1] + posterior.means[1]);
    if (!isfinite(posterior.squares) ||
        (periods_in(cells) < 2 && !(fabs(speed_change) < MOST_SPEED_CHANGE)))
        return 0;
    return may_be_mimicked(cells) ? STALLED_TOLERANCE_SHARE : 1;
}
