#include "daemon/fit/reading.h"

#include <math.h>

/* What each freedom is worth, in log likelihood. */
#define BACKGROUND_GAIN 2.5
#define LATE_LIST_GAIN 7.0

/* A list could have begun anywhere over about this many kT/q. */
#define LIST_START_RANGE_KT 25.0

#define SAME_TEMPERATURE_ERRORS 0.25
#define FOOT_HEIGHT_RATIO 0.6

double reading_price(const struct task *task, const struct window *window)
{
    if (window->reading != READING_BACKGROUND)
        return window->reading == READING_LATE_LIST ? LATE_LIST_GAIN : 0;
    /* A list's start is fitted too, to within one spacing of the background's counts. */
    const struct parameters *fitted = &window->fit.parameters;
    const bool is_list = task->counting.record->is_list;
    return BACKGROUND_GAIN +
           (is_list ? log1p(LIST_START_RANGE_KT * fitted->thermal_V * fitted->background) : 0);
}

/* The coarse scan. The curve's foot is tried ever lower, until half of the counts lie above it.
 * Those are background or strays, and the moments of the rest give the offset and temperature. */
static bool scan(const struct task *task, struct window *window)
{
    const struct problem problem = window_problem(task, window);
    const struct bins *bins = &window->bins;
    const double last_V = bins->last.barrier_V;
    double counts = 0, exposure = 0, least_cost = INFINITY, next_V = window->start.barrier_V;
    const double background = window->fit.parameters.background;
    const double rise = counting_net(&task->counting, background, window->start, bins->last);
    for (size_t i = 0; i < bins->count;
         counts += bins->counts[i], exposure += bins->exposure[i++]) {
        if (bins->edge_V[i] > next_V || bins->counts[i] == 0)
            continue;
        if (isfinite(least_cost) && counts - background * exposure > rise / 2)
            break;
        next_V = last_V + FOOT_HEIGHT_RATIO * (bins->edge_V[i] - last_V);
        const bool is_measured = problem.free_background && exposure > 0;
        struct fit fit;
        if (!problem_guess(&problem, i, is_measured ? counts / exposure : background,
                           &fit.parameters))
            continue;
        optimise_begin(&problem, &fit);
        if (fit.cost.value < least_cost) {
            least_cost = fit.cost.value;
            window->fit = fit;
        }
    }
    return isfinite(least_cost);
}

enum tpar_status reading_fit(const struct task *task, enum reading reading, struct window *window)
{
    window_set_reading(task, reading, window);
    if (!scan(task, window))
        return TPAR_TOO_FEW_COUNTS;
    const struct problem problem = window_problem(task, window);
    if (problem.filter) /* Its weights follow the curve. */
        return window_fit_bins(task, window);
    if (!optimise_go_on(&problem, &window->fit))
        return TPAR_NOT_CONVERGED;
    window_update_shape(task, window);
    return TPAR_OK;
}

static bool is_possible(const struct task *task, const struct window *window, enum reading reading)
{
    const bool may_have_background = task->background_mode == TPAR_BACKGROUND_AUTO;
    if (reading == READING_PLAIN) /* In one bin it would pass for a far warmer plasma's tail. */
        return !may_have_background || !window_has_sure_background(task, window);
    return reading == READING_BACKGROUND ? may_have_background : window_has_bin_above_list(window);
}

static enum tpar_status fit_other(const struct task *task, bool has_fit, enum reading reading,
                                  struct window *window)
{
    /* Only a background moves the curve far. */
    if (!has_fit || reading == READING_BACKGROUND || window->reading == READING_BACKGROUND)
        return reading_fit(task, reading, window);
    window_set_reading(task, reading, window);
    return window_fit_bins(task, window);
}

enum tpar_status reading_choose(const struct task *task, enum tpar_status status,
                                struct window *window)
{
    double costs[READINGS], log_thermal[READINGS];
    const enum reading own = window->reading;
    if (!is_possible(task, window, own))
        status = TPAR_NOT_CONVERGED;
    costs[own] =
        status == TPAR_OK ? window->fit.cost.value + reading_price(task, window) : INFINITY;
    log_thermal[own] = window->fit.point.x[LOG_THERMAL];
    for (enum reading reading = 0; reading < READINGS; reading++) {
        if (reading == own)
            continue;
        costs[reading] = INFINITY;
        if (!is_possible(task, window, reading))
            continue;
        struct window other;
        window_copy(&other, window);
        if (fit_other(task, status == TPAR_OK, reading, &other) != TPAR_OK)
            continue;
        costs[reading] = other.fit.cost.value + reading_price(task, &other);
        log_thermal[reading] = other.fit.point.x[LOG_THERMAL];
        if (costs[reading] < costs[window->reading]) {
            window_copy(window, &other);
            status = TPAR_OK;
        }
    }
    window->rival_margin = INFINITY;
    if (status != TPAR_OK)
        return status;

    const enum reading best = window->reading;
    const struct problem problem = window_problem(task, window);
    const double error = fit_standard_error(&problem, &window->fit, LOG_THERMAL);
    for (enum reading reading = 0; reading < READINGS; reading++)
        if (costs[reading] - costs[best] < window->rival_margin &&
            fabs(log_thermal[reading] - log_thermal[best]) > SAME_TEMPERATURE_ERRORS * error) {
            window->rival = reading;
            window->rival_margin = costs[reading] - costs[best];
        }
    return TPAR_OK;
}
