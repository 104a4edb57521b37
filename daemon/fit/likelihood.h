/* The likelihood, as a function of the optimiser's variables: Poisson counts in bins, from the
 * curve and a background of at least zero, with the bins' allowance for strays. A charge signal's
 * is Gaussian instead. */
#pragma once

#include "daemon/fit/charge/filter.h"

struct problem {
    const struct model *model;
    const struct bins *bins;
    bool free_background;
    const struct charge_filter *filter; /* NULL for counts. */
};

/* The variables are those of enum parameter: ln(kT/q); u at the last edge; the logarithm of the
 * plasma's counts above the last edge if the amplitude is free, or else of the amplitude over its
 * stated value; and the background. They are chosen to be nearly independent. */
struct point {
    double x[PARAMETERS];
};

/* A bit for each variable that is fitted. */
unsigned problem_free_variables(const struct problem *problem);

/* The nearest value that u may have at the last edge. */
double problem_bounded_u(const struct problem *problem, double u);

struct point problem_point(const struct problem *problem, const struct parameters *parameters);

/* `last_g` is G at the last edge. */
struct parameters problem_parameters_given(const struct problem *problem, const struct point *point,
                                           double last_g);
struct parameters problem_parameters(const struct problem *problem, const struct point *point);

void problem_cost(const struct problem *problem, const struct point *point, struct cost *cost);

/* The cost's value alone, for a signal in each bin that was found by other means. */
double problem_value(const struct problem *problem, const double *signal, double background);

/* A start from the moments of the bins from `first_bin` on. False if they hold no net counts. */
bool problem_guess(const struct problem *problem, size_t first_bin, double background,
                   struct parameters *guess);
