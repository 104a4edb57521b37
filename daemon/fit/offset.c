#include "daemon/fit/offset.h"

#include <math.h>

/* The logarithm of the offset's standard error in volts. */
static double log_offset_error(const struct task *task, const struct window *window,
                               double log_thermal)
{
    const struct problem problem = window_problem(task, window);
    struct fit fit = window->fit;
    struct profile profile;
    if (!optimise_at_temperature(&problem, log_thermal, &fit, &profile))
        return NAN;
    problem_cost(&problem, &fit.point, &fit.cost);
    return log_thermal - log(fit.cost.information[LAST_U][LAST_U]) / 2;
}

double offset_power(const struct task *task, const struct window *window, double log_thermal)
{
    if (model_has_free_amplitude(&task->model))
        return 0;
    const double step = 0.1;
    const double power = (log_offset_error(task, window, log_thermal + step) -
                          log_offset_error(task, window, log_thermal - step)) /
                         (2 * step);
    return fmax(fmin(power, 1), 0);
}
