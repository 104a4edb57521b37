#include "daemon/fit/estimators.h"

#include "daemon/fit/checks.h"
#include "daemon/fit/feedback.h"
#include "daemon/fit/four_parameter.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/line_fit.h"
#include "daemon/fit/reading.h"
#include "daemon/fit/reference.h"
#include "daemon/fit/tail.h"

/* In log likelihood. The interval covers a rival reading within the first, and within the second
 * one whose temperature it did not cover is also named. A late list is so unlikely that it must be
 * within the second to count at all. */
#define CLOSE_MARGIN 2.5
#define UNCLEAR_MARGIN 1.0

#define FOOT_COUNTS 0.1 /* Earlier counts are left out of the reference method's first guess. */

struct request {
    const struct tpar_setup *options;
    bool is_final;
};

/* Replaces the fast answer with the paper's own on the same bins, from a start of its own. The
 * paper has no interval, so that keeps its relative width. */
static enum tpar_status use_reference(const struct task *task, struct window *window,
                                      struct tpar_temperature *temperature)
{
    const struct problem problem = window_problem(task, window);
    struct parameters parameters = window->fit.parameters;
    size_t foot = 0;
    while (window->bins.edge_V[foot + 1] > shape_barrier_at_counts_V(&window->shape, FOOT_COUNTS))
        foot++;
    if (!task->counting.record->is_charge)
        problem_guess(&problem, foot, parameters.background, &parameters);
    if (!reference_fit(&problem, &parameters))
        return TPAR_NOT_CONVERGED;
    *temperature =
        temperature_scaled(*temperature, parameters.thermal_V / window->fit.parameters.thermal_V);
    window->fit.parameters = parameters;
    window_update_shape(task, window);
    return TPAR_OK;
}

static void cover_rival_reading(const struct task *task, const struct window *window,
                                struct fit_result *result)
{
    if (isinf(window->rival_margin))
        return;
    const bool is_late = window->rival == READING_LATE_LIST;
    if (window->rival_margin > (is_late ? UNCLEAR_MARGIN : CLOSE_MARGIN))
        return;
    struct window rival;
    window_copy(&rival, window);
    if (reading_fit(task, window->rival, &rival) != TPAR_OK)
        return;
    const struct tpar_temperature other = window_temperature(task, &rival);
    struct tpar_temperature *own = &result->temperature;
    if (window->rival_margin < UNCLEAR_MARGIN &&
        (other.value_K < own->low_K || other.value_K > own->high_K))
        result->warnings |= WARNING(is_late ? TPAR_ONSET_MISSED : TPAR_BACKGROUND_UNCLEAR);
    own->low_K = fmin(own->low_K, other.low_K);
    own->high_K = fmax(own->high_K, other.high_K);
}

/* The interval and goodness of the window's fit. */
static enum tpar_status judge(struct request request, struct task *task, struct window *window,
                              struct fit_result *result)
{
    if (request.options->four_parameter && !four_parameter_fit(task, window, result))
        result->warnings |= WARNING(TPAR_OFFSET_INCONSISTENT);
    if (isnan(result->temperature.value_K))
        result->temperature = window_temperature(task, window);
    if (isnan(result->temperature.value_K))
        return TPAR_TOO_FEW_COUNTS;
    result->temperature = tail_narrowed(task, window, result->temperature);
    cover_rival_reading(task, window, result);
    if (request.options->method == TPAR_METHOD_REFERENCE &&
        use_reference(task, window, &result->temperature) != TPAR_OK)
        return TPAR_NOT_CONVERGED;

    result->p_value = goodness_p_value(task, window, request.is_final);
    if (result->p_value < POOR_FIT_CHANCE)
        result->warnings |= WARNING(TPAR_POOR_FIT);
    return TPAR_OK;
}

/* The fit is made against w. What is kept is its curve with feedback, and the window in barrier
 * volts. */
static enum tpar_status estimate_by_feedback(struct request request,
                                             struct measurement *measurement,
                                             struct fit_result *result)
{
    struct task task = measurement->task;
    struct window window;
    window_copy(&window, &measurement->window);
    struct tpar_record *shifted;
    double magnification;
    enum tpar_status status = feedback_fit(&task, &window, &shifted, &magnification);
    if (status == TPAR_OK)
        status = judge(request, &task, &window, result);
    tpar_record_free(shifted);
    if (status != TPAR_OK)
        return status;

    struct tpar_temperature *t = &result->temperature;
    t->low_K = t->value_K * pow(t->low_K / t->value_K, magnification);
    t->high_K = t->value_K * pow(t->high_K / t->value_K, magnification);

    const struct tpar_record *record = measurement->task.counting.record;
    struct window *kept = &measurement->window;
    window.fit.parameters.background = kept->fit.parameters.background;
    kept->fit.parameters = window.fit.parameters;
    window_update_shape(&measurement->task, kept);
    if (!measurement->task.stated.has_to) {
        kept->incomplete = window.incomplete;
        kept->end =
            record_cut_at_mark(record, record_mark_past(record, window.end.counts - 0.5, 0));
    }
    return window_rebin(&measurement->task, kept->end, kept) ? TPAR_OK : TPAR_UNRESOLVED;
}

/* What came before the record began. Beck's curve must tell, as a drift can hide it from a line. */
static double missed_charge(const struct measurement *measurement)
{
    const struct tpar_record *record = measurement->task.counting.record;
    return record->is_charge ? shape_counts_above(&measurement->window.shape, record->barrier_V[0])
                             : 0;
}

static bool line_lacks_foot(double missed, const struct window *line)
{
    return missed > MISSED_SHARE * shape_counts_above(&line->shape, line->end.barrier_V);
}

static enum tpar_status estimate_by_line(struct request request, struct measurement *measurement,
                                         struct fit_result *result)
{
    const struct tpar_setup *options = request.options;
    const double missed = missed_charge(measurement);
    enum tpar_status status =
        line_fit_guided(options, measurement, &measurement->task, &measurement->window);
    if (status == TPAR_OK && line_lacks_foot(missed, &measurement->window))
        result->warnings |= WARNING(TPAR_ONSET_MISSED);
    if (status == TPAR_OK)
        status = judge(request, &measurement->task, &measurement->window, result);
    if (line_is_past_bend(options, measurement))
        result->warnings |= WARNING(TPAR_LINE_PAST_BEND);
    result->line = result->temperature =
        temperature_scaled(result->temperature, options->line_factor);
    return status;
}

void estimate_line_beside(const struct tpar_setup *options, const struct measurement *measurement,
                          struct fit_result *result)
{
    struct task task = measurement->task;
    struct window window;
    window_copy(&window, &measurement->window);
    if (line_fit_guided(options, measurement, &task, &window) == TPAR_OK &&
        !line_lacks_foot(missed_charge(measurement), &window))
        result->line = temperature_scaled(window_temperature(&task, &window), options->line_factor);
}

enum tpar_status estimate(const struct tpar_setup *options, enum thoroughness thoroughness,
                          struct measurement *measurement, struct fit_result *result)
{
    const struct request request = {options, thoroughness == MEASURE_FINAL};
    if (options->model == TPAR_MODEL_TRAP) /* A line against the ramp would mean nothing. */
        return judge(request, &measurement->task, &measurement->window, result);
    if (request.is_final && options->model != TPAR_MODEL_LINE)
        estimate_line_beside(options, measurement, result);
    if (options->model == TPAR_MODEL_BECK)
        return judge(request, &measurement->task, &measurement->window, result);
    result->beck = window_temperature(&measurement->task, &measurement->window);
    return (options->model == TPAR_MODEL_LINE ? estimate_by_line
                                              : estimate_by_feedback)(request, measurement, result);
}
