#include "daemon/fit/amplitude.h"

#include "daemon/fit/goodness.h"
#include "daemon/fit/reading.h"

/* A window ran on if it holds this many times the counts of the free fit's, and that finds less
 * than this share of the stated amplitude. */
#define RAN_ON_COUNT_RATIO 2.0
#define RAN_ON_AMPLITUDE_SHARE 0.7

bool amplitude_seems_wrong(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    return fit_amplitude_score(&problem, &window->fit) >
           2 * FALSE_ALARM_CHI_SQUARED * window_leniency(task, window);
}

/* Fits the same bins with the amplitude free, and returns twice the gain in log likelihood. */
static double free_the_amplitude(const struct task *task, const struct window *window,
                                 struct tpar_temperature *temperature)
{
    const struct problem stated = window_problem(task, window);
    struct model model = task->model;
    model.amplitude_per_V = 0;
    const struct problem problem = {&model, stated.bins, stated.free_background};
    struct fit fit = window->fit;
    if (!optimise(&problem, &fit))
        return fit_amplitude_score(&stated, &window->fit);
    if (!fit_temperature(&problem, &fit, temperature))
        *temperature = NO_TEMPERATURE;
    return 2 * (window->fit.cost.value - fit.cost.value);
}

enum tpar_status amplitude_check(enum tpar_status status, struct measurement *measurement,
                                 struct fit_result *result)
{
    struct task *task = &measurement->task;
    struct window *window = &measurement->window;
    if (status == TPAR_OK) {
        if (free_the_amplitude(task, window, &result->free_amplitude) >=
            FALSE_ALARM_CHI_SQUARED * window_leniency(task, window))
            result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH);
        else if (!(goodness_p_value(task, window, false) < FALSE_ALARM_CHANCE))
            return TPAR_OK; /* A poor fit goes on: a window that ran on is no better when free. */
    }

    struct task free_task = *task;
    free_task.model.amplitude_per_V = 0;
    struct measurement other;
    locate_start_cold(&other);
    if (locate_plasma(free_task, MEASURE_FINAL, &other) != TPAR_OK)
        return status;
    const struct parameters bend = other.pilot.fit.parameters;
    const double share = bend.cylinder_counts / model_cylinder_counts(&task->model, bend.thermal_V);
    const bool ran_on =
        status != TPAR_OK || window_net_counts(task, window) >
                                 RAN_ON_COUNT_RATIO * window_net_counts(&other.task, &other.window);
    if (!ran_on || share > RAN_ON_AMPLITUDE_SHARE)
        return status;

    result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH);
    result->free_amplitude = window_temperature(&other.task, &other.window);
    task->counting = other.task.counting;
    window_copy(window, &other.window);
    return reading_fit(task, window->reading, window) == TPAR_OK ? TPAR_OK : TPAR_NOT_CONVERGED;
}
