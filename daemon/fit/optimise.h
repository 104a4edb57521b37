/* Maximum likelihood by Fisher scoring, and profile-likelihood intervals. */
#pragma once

#include "daemon/fit/likelihood.h"

struct fit {
    struct parameters parameters;
    struct point point;
    struct cost
        cost; /* `value` is that of the minimum; the rest is from within 0.01 sigma of it. */
};

/* The least cost at one temperature, and its derivatives by ln(kT). */
struct profile {
    double value, slope, curvature;
};

/* A profile over ln(kT); false if it cannot be found there. */
typedef bool profile_function(void *context, double log_thermal, struct profile *profile);

/* Sets the point and cost from fit->parameters. */
void optimise_begin(const struct problem *problem, struct fit *fit);

/* The rest of `optimise`, after optimise_begin. */
bool optimise_go_on(const struct problem *problem, struct fit *fit);

/* Starts from fit->parameters. False if it does not converge. */
bool optimise(const struct problem *problem, struct fit *fit);

/* Moves `fit`, whose point and cost agree, to the best one at `log_thermal`. Only its
 * point and cost are brought up to date. */
bool optimise_at_temperature(const struct problem *problem, double log_thermal, struct fit *fit,
                             struct profile *profile);

/* From the information matrix, with the other fitted variables left free. */
double fit_standard_error(const struct problem *problem, const struct fit *fit,
                          enum parameter variable);

/* The score test of the stated amplitude, distributed as chi-squared with one degree of freedom. */
double fit_amplitude_score(const struct problem *problem, const struct fit *fit);

/* Where a profile has risen by 1/2 from its minimum, on the side that `first_step` points to.
 * False if it does not within a factor of 1000 in temperature. */
bool profile_crossing(profile_function *function, void *context, double best_log_thermal,
                      double best_value, double first_step, double *log_thermal);

/* The temperature and its 68.3% interval. False if the interval is open. */
bool fit_temperature(const struct problem *problem, const struct fit *fit,
                     struct tpar_temperature *temperature);
