/* The binned Poisson likelihood of a model, as a function of the optimiser's variables. */
#pragma once

#include "daemon/fit/model.h"

struct problem {
    const struct model *model;
    const struct bins *bins;
    bool free_background;
};

/* The variables are those of enum parameter: ln(kT/q); u at the last edge; the logarithm of the
 * plasma's counts above the last edge if the amplitude is free, or else of the amplitude over its
 * stated value; and the background. They are chosen to be nearly independent. */
struct point {
    double x[PARAMETERS];
};

/* With a free amplitude the data may show no bend, or nothing but bend; u then stops here. Farther
 * up, the curve's shape hardly changes, and what change there is makes a false minimum. */
#define HIGHEST_FREE_U 4.5
#define LOWEST_FREE_U (-20.0)

/* A bit for each variable that is fitted. */
unsigned problem_free_variables(const struct problem *problem);

struct point problem_point(const struct problem *problem, const struct parameters *parameters);

/* `last_g` is G at the last edge. */
struct parameters problem_parameters_given(const struct problem *problem, const struct point *point,
                                           double last_g);
struct parameters problem_parameters(const struct problem *problem, const struct point *point);

void problem_cost(const struct problem *problem, const struct point *point, struct cost *cost);

/* A start from the moments of the bins below `onset_V`. False if they hold no net counts. */
bool problem_guess(const struct problem *problem, double onset_V, double background,
                   struct parameters *guess);
