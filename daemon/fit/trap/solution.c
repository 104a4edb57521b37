#include "daemon/fit/trap/solution.h"

#include <math.h>

#define REACH_CYLINDERS 3.5
#define REACH_SHARE 0.7 /* Of the particles. */

double solution_reach(const struct solution *solution)
{
    const double cylinder = tpar_debye_cylinder_count(solution->temperature_K, solution->length_m);
    return 1 / hypot(1 / (REACH_CYLINDERS * cylinder), 1 / (REACH_SHARE * solution->particles));
}

struct escape_point solution_point(const struct solution *solution, double escaped)
{
    const struct escape_point *from = solution->points, *last = from + solution->point_count - 1;
    const double sign = copysign(1, from->ramp_V - last->ramp_V);
    if (escaped <= from->escaped)
        return (struct escape_point){from->ramp_V +
                                         sign * from->e_fold_V * log(from->escaped / escaped),
                                     escaped, from->e_fold_V, from->feedback_V};
    if (escaped >= last->escaped) {
        const double e_fold_V = last->e_fold_V * escaped / last->escaped;
        return (struct escape_point){last->ramp_V - sign * (e_fold_V - last->e_fold_V), escaped,
                                     e_fold_V, last->feedback_V};
    }
    while (from[1].escaped < escaped)
        from++;

    /* A cubic in the logarithm of the escapes. */
    const struct escape_point *to = from + 1;
    const double span = log(to->escaped / from->escaped), t = log(escaped / from->escaped) / span;
    const double chord = sign * (from->ramp_V - to->ramp_V) / span;
    const double second = 3 * chord - 2 * from->e_fold_V - to->e_fold_V;
    const double third = from->e_fold_V + to->e_fold_V - 2 * chord;
    return (struct escape_point){from->ramp_V -
                                     sign * span * t * (from->e_fold_V + t * (second + t * third)),
                                 escaped, from->e_fold_V + t * (2 * second + 3 * t * third),
                                 from->feedback_V + t * (to->feedback_V - from->feedback_V)};
}

/* The ratios rise straight at first, and then as a power; in this measure they are smooth. */
static double remoteness(const struct solution *solution, double back_V)
{
    return log1p(back_V / solution->depths[1].back_V);
}

bool solution_earlier_state(const struct solution *solution, double back_V,
                            struct earlier_state *state)
{
    const struct earlier_state *depths = solution->depths;
    const size_t count = solution->depth_count;
    if (count < 3 || !(back_V <= depths[count - 1].back_V))
        return false;
    size_t first = 0;
    while (first + 3 < count && depths[first + 1].back_V + depths[first + 2].back_V < 2 * back_V)
        first++;

    const double x = remoteness(solution, fmax(back_V, 0));
    *state = (struct earlier_state){back_V, 1, 1};
    for (size_t k = 0; k < 3; k++) {
        const struct earlier_state *known = &depths[first + k];
        const double own = remoteness(solution, known->back_V);
        const double a = remoteness(solution, depths[first + (k + 1) % 3].back_V);
        const double b = remoteness(solution, depths[first + (k + 2) % 3].back_V);
        const double weight = (x - a) * (x - b) / ((own - a) * (own - b));
        state->collisionless_ratio *= pow(known->collisionless_ratio, weight);
        state->collisional_ratio *= pow(known->collisional_ratio, weight);
    }
    return true;
}
