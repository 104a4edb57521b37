#include "drivers/sim/real_trap.h"

#include <math.h>

#include "proto/memory.h"

enum {
    CONTINUED_POINTS = 512
};

const char *real_trap_species(const struct real_trap *trap)
{
    if (trap->charge_sign == 0)
        return NULL;
    return trap->charge_sign > 0 ? "positron" : "electron";
}

static double move_V(const struct solved_point *from, const struct solved_point *to)
{
    return fabs(to->ramp_V - from->ramp_V);
}

double solved_e_fold_V(const struct solved_trap *solved)
{
    const struct solved_point *first = solved->points;
    return move_V(first, first + 1) / log(first[1].escaped / first->escaped);
}

/* A small warm plasma is still leaving when the well is all but gone. */
double solved_floor_V(const struct solved_trap *solved)
{
    const double last_V = solved->ramp_sign * solved->points[SOLVED_POINTS - 1].ramp_V;
    return fmin(solved->ramp_sign * solved->empty_V, last_V - solved_e_fold_V(solved));
}

double solved_barrier_V(const struct solved_trap *solved, double escaped)
{
    size_t i = 0;
    while (i < SOLVED_POINTS - 1 && solved->points[i].escaped < escaped)
        i++;
    return solved->ramp_sign * solved->points[i].ramp_V - solved_floor_V(solved);
}

static struct continuum_point fall(struct continuum_point from, double escaped, double fall_V,
                                   double even_share)
{
    return (struct continuum_point){escaped, from.thermal_V - (1 - even_share) * fall_V,
                                    from.charge_V - even_share * fall_V};
}

struct continuum_point *solved_continuum(const struct solved_trap *solved, double particles,
                                         size_t *point_count)
{
    *point_count = SOLVED_POINTS + CONTINUED_POINTS;
    struct continuum_point *curve = memory_new(*point_count, sizeof *curve);
    curve[0] = (struct continuum_point){solved->points[0].escaped, solved_barrier_V(solved, 0)};
    double each_V = 0, even_share = 0;
    for (size_t i = 1; i < SOLVED_POINTS; i++) {
        const struct solved_point *to = &solved->points[i], *from = to - 1;
        each_V = move_V(from, to) / (to->escaped - from->escaped);
        even_share = fmin(1, (from->feedback_V + to->feedback_V) / 2 / each_V);
        curve[i] = fall(curve[i - 1], to->escaped, move_V(from, to), even_share);
    }

    /* With x the share of the rest that has left, the barrier goes as (1 - x) / (1 + bend x). */
    const struct continuum_point last = curve[SOLVED_POINTS - 1];
    const double last_V = last.thermal_V + last.charge_V, rest = particles - last.escaped;
    const double bend = each_V * rest / last_V - 1;
    for (size_t i = 1; i <= CONTINUED_POINTS; i++) {
        const double escaped =
            last.escaped * pow(particles / last.escaped, (double)i / CONTINUED_POINTS);
        const double x = (escaped - last.escaped) / rest;
        curve[SOLVED_POINTS - 1 + i] =
            fall(last, escaped, last_V * (1 - (1 - x) / (1 + bend * x)), even_share);
    }
    return curve;
}
