#include "daemon/fit/tail.h"

#include <math.h>

#define LOG_THERMAL_STEP 0.05
#define FIRST_COUNTS 0.01

enum {
    STEPS = 64
};

static double counts_between(const struct shape *shape, double high_V, double low_V)
{
    return shape_counts_above(shape, low_V) - shape_counts_above(shape, high_V);
}

/* Each count pulls on the temperature, and a particle pulls by the mean over where its counts may
 * come. This is the variance of the second pull over that of the first. */
static double particle_variance_share(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    struct fit other = window->fit;
    struct profile profile;
    if (!optimise_at_temperature(&problem, other.point.x[LOG_THERMAL] + LOG_THERMAL_STEP, &other,
                                 &profile))
        return 1;
    const struct parameters warmer_parameters = problem_parameters(&problem, &other.point);
    struct model prompt = task->model;
    prompt.response.decay_V = 0;
    struct shape warmer, arrivals;
    model_shape(&task->model, &warmer_parameters, &warmer);
    model_shape(&prompt, &window->fit.parameters, &arrivals);

    const double end_V = window->end.barrier_V;
    const double step_V = (shape_barrier_at_counts_V(&window->shape, FIRST_COUNTS) - end_V) / STEPS;
    const double background = window->fit.parameters.background * step_V *
                              counting_exposure(&task->counting, window->start, window->end) /
                              (window->start.barrier_V - end_V);
    const double later = exp(-step_V / task->model.response.decay_V);
    double mean_pull = 0, of_counts = 0, of_particles = 0;
    for (int i = 0; i < STEPS; i++) {
        const double low_V = end_V + i * step_V, high_V = low_V + step_V;
        const double signal = counts_between(&window->shape, high_V, low_V);
        const double pull =
            (counts_between(&warmer, high_V, low_V) - signal) / (signal + background);
        mean_pull = later * mean_pull + (1 - later) * pull;
        of_counts += signal * pull * pull;
        of_particles += counts_between(&arrivals, high_V, low_V) * mean_pull * mean_pull;
    }
    return fmin(of_particles / of_counts, 1);
}

struct tpar_temperature tail_narrowed(const struct task *task, const struct window *window,
                                      struct tpar_temperature temperature)
{
    if (task->model.response.decay_V == 0 || task->counting.excess_variance == 0)
        return temperature;
    const double share = particle_variance_share(task, window);
    const double variance =
        (1 + task->counting.excess_variance * share) / counting_unit(&task->counting);
    struct tpar_temperature *t = &temperature;
    t->low_K = t->value_K * pow(t->low_K / t->value_K, sqrt(variance));
    t->high_K = t->value_K * pow(t->high_K / t->value_K, sqrt(variance));
    return temperature;
}
