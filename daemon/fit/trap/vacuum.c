#include "daemon/fit/trap/vacuum.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_sf_bessel.h>
#include <math.h>
#include <stdlib.h>

/* A step of the wall from 0 to 1 gives 1/2 + (1/pi) integral of sin(k z) I0(k r) / (k I0(k R)) dk.
 * The midpoint rule adds only images of the step, which are put at twice the distance at which a
 * step is no longer felt. */
#define FELT_RADII 8.0
#define LEAST_LOG_TERM 20.0

double stack_edge_m(const struct stack *stack, size_t index)
{
    const struct electrode *each = stack->each;
    return index == 0              ? each[0].from_m
           : index == stack->count ? each[index - 1].to_m
                                   : (each[index - 1].to_m + each[index].from_m) / 2;
}

void stack_mirror(struct stack *stack)
{
    const struct stack given = *stack;
    for (size_t i = 0; i < stack->count; i++) {
        const struct electrode *from = &given.each[stack->count - 1 - i];
        stack->each[i] = (struct electrode){-from->to_m, -from->from_m, from->offset_V, from->gain};
    }
}

struct series {
    size_t count;
    double step_per_m;
    double *fixed_V, *ramped; /* The sines of all steps at one z. */
    double *weights;          /* For each radius in turn. */
};

static void find_weights(struct series *series, double wall_m, struct places places)
{
    for (size_t term = 0; term < series->count; term++) {
        const double k = ((double)term + 0.5) * series->step_per_m;
        const double at_wall = M_PI * ((double)term + 0.5) * gsl_sf_bessel_I0_scaled(k * wall_m);
        for (size_t j = 0; j < places.r_count; j++)
            series->weights[j * series->count + term] = gsl_sf_bessel_I0_scaled(k * places.r_m[j]) *
                                                        exp(k * (places.r_m[j] - wall_m)) / at_wall;
    }
}

static void sum_steps(struct series *series, const struct stack *stack, double z_m)
{
    for (size_t term = 0; term < series->count; term++)
        series->fixed_V[term] = series->ramped[term] = 0;
    const struct electrode ground = {0};
    const double felt_m = FELT_RADII * stack->wall_radius_m;
    for (size_t edge = 0; edge <= stack->count; edge++) {
        const struct electrode *before = edge ? &stack->each[edge - 1] : &ground;
        const struct electrode *after = edge < stack->count ? &stack->each[edge] : &ground;
        const double angle =
            series->step_per_m * fmin(fmax(z_m - stack_edge_m(stack, edge), -felt_m), felt_m);
        const double twice_cosine = 2 * cos(angle);
        double sine = sin(angle / 2), last_sine = -sine;
        for (size_t term = 0; term < series->count; term++) {
            series->fixed_V[term] += (after->offset_V - before->offset_V) * sine;
            series->ramped[term] += (after->gain - before->gain) * sine;
            const double next_sine = twice_cosine * sine - last_sine;
            last_sine = sine;
            sine = next_sine;
        }
    }
}

bool vacuum_potential(const struct stack *stack, struct places places, double *fixed_V,
                      double *ramped)
{
    const double wall_m = stack->wall_radius_m;
    struct series series = {.step_per_m = M_PI / (2 * FELT_RADII * wall_m)};
    series.count =
        (size_t)(LEAST_LOG_TERM / (wall_m - places.r_m[places.r_count - 1]) / series.step_per_m);
    series.fixed_V = malloc((places.r_count + 2) * series.count * sizeof(double));
    if (!series.fixed_V)
        return false;
    series.ramped = series.fixed_V + series.count;
    series.weights = series.ramped + series.count;
    find_weights(&series, wall_m, places);

    /* The steps add up to nothing, and so do their halves. */
    for (size_t i = 0; i < places.z_count; i++) {
        sum_steps(&series, stack, places.z_m[i]);
        for (size_t j = 0; j < places.r_count; j++) {
            const double *weights = series.weights + j * series.count;
            fixed_V[i * places.stride + j] =
                cblas_ddot((int)series.count, weights, 1, series.fixed_V, 1);
            ramped[i * places.stride + j] =
                cblas_ddot((int)series.count, weights, 1, series.ramped, 1);
        }
    }
    free(series.fixed_V);
    return true;
}
