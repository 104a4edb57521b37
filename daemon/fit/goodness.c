#include "daemon/fit/goodness.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

#define EVEN_GROUPS 12 /* No group expects more than this part of the window's counts. */
#define LEAST_EXPECTED 0.5

double chi_squared_tail(double value, double degrees_of_freedom)
{
    /* Far out the answer is zero anyway, and GSL's series might not converge, which would abort. */
    if (!(value < 20 * degrees_of_freedom + 1500))
        return 0;
    return value > 0 ? gsl_cdf_chisq_Q(value, degrees_of_freedom) : 1;
}

/* The edges come from the model, not from the counts, which would bias the test. */
static void cut_groups(const struct task *task, const struct window *window,
                       const struct shape *shape, struct bins *groups)
{
    const struct counting *counting = &task->counting;
    const struct cut end = window->bins.last;
    const double total = shape_counts_above(shape, end.barrier_V);
    const double one = fmax(window->noise.per_signal, total * 1e-9);
    const double largest = fmax(total / EVEN_GROUPS, 3 * one);
    bins_begin(groups, window->bins.first);
    bins_add(groups, counting, window->start);
    double size = one, reached = one;
    while (reached < total - size / 2) {
        const struct cut cut = record_cut_at_barrier(
            counting->record, shape_barrier_at_counts_V(shape, reached), groups->last.mark);
        if (cut.barrier_V > end.barrier_V && cut.barrier_V < counting->record->barrier_V[0])
            bins_add(groups, counting, cut);
        size = fmin(2 * size, largest);
        reached += size;
    }
    bins_add(groups, counting, end);
}

double goodness_p_value(const struct task *task, const struct window *window,
                        const struct shape *shape)
{
    struct bins groups;
    double signal[MAX_EDGES];
    cut_groups(task, window, shape, &groups);
    shape_signal(shape, &groups, signal);

    /* Each fitted variable takes away one normal term. */
    const struct problem problem = window_problem(task, window);
    const double fitted = __builtin_popcount(problem_free_variables(&problem));
    double statistic = 0, cumulants[3] = {-fitted, -2 * fitted, -8 * fitted};
    double residual = 0, variance = 0, particles = 0;
    for (size_t i = 0; i < groups.count; i++) {
        const double live = fmax(groups.live[i], 0.01);
        const double background = live * shape->parameters.background * groups.exposure[i];
        residual += groups.counts[i] - background - live * signal[i];
        variance +=
            window->noise.per_background * background + window->noise.per_signal * live * signal[i];
        particles = variance / pow(window->noise.per_signal, 2);
        if (particles < LEAST_EXPECTED)
            continue;
        statistic += residual * residual / variance;
        cumulants[0] += 1;
        cumulants[1] += 2 + 1 / particles;
        cumulants[2] += 8 + 22 / particles + 1 / (particles * particles);
        residual = variance = 0;
    }
    if (cumulants[0] < 1)
        return NAN;
    const double scale = cumulants[2] / (4 * cumulants[1]);
    const double degrees = cumulants[1] / (2 * scale * scale);
    return chi_squared_tail(degrees + (statistic - cumulants[0]) / scale, degrees);
}
