/* The potential of the electrodes alone. */
#pragma once

#include <stdbool.h>

#include "daemon/fit/trap/trap.h"

#define VACUUM_WIDEST_SHARE 0.8 /* Of the wall's radius. */

/* Places on a grid. The radii rise, and stay within the share above. */
struct places {
    size_t r_count, z_count;
    const double *r_m, *z_m;
    size_t stride; /* From one z to the next in the results. */
};

/* The potential is fixed_V + ramped times the ramp's voltage, to 1e-8 of the largest voltage. False
 * if memory runs out. */
bool vacuum_potential(const struct stack *stack, struct places places, double *fixed_V,
                      double *ramped);

/* Where the wall steps before an electrode, or for `count` after the last. */
double stack_edge_m(const struct stack *stack, size_t index);

/* The same electrodes along -z. */
void stack_mirror(struct stack *stack);
