#include "daemon/fit/measure.h"

#include <math.h>

#include "daemon/fit/checks.h"
#include "daemon/fit/constants.h"
#include "daemon/fit/dead_time.h"
#include "daemon/fit/feedback.h"
#include "daemon/fit/four_parameter.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/reference.h"
#include "daemon/fit/search.h"
#include "daemon/fit/uncertainty.h"

#define BECK_SHARE 0.25
#define LINE_SHARE 0.05
#define WIDEST_LINE_SHARE 0.075
#define PILOT_SHARE 1.0 /* Enough of the bend to fix a free amplitude. */

static const struct tpar_temperature no_temperature = {NAN, NAN, NAN};

struct tpar_result result_without_fit(enum tpar_status status)
{
    struct tpar_result result = {.status = status};
    result.temperature = result.beck = result.line = result.free_amplitude = no_temperature;
    result.p_value = result.shot_noise_floor = result.centre_V = NAN;
    result.window_high_V = result.window_low_V = NAN;
    result.cylinder_counts = result.background_per_V = NAN;
    result.density_per_m3 = result.plasma_radius_m = result.length_m = NAN;
    result.density_low_per_m3 = result.density_high_per_m3 = NAN;
    return result;
}

static struct task make_task(const struct tpar_record *record, const struct tpar_options *options,
                             bool allow_constraint)
{
    const bool free_amplitude = options->free_amplitude || options->four_parameter ||
                                options->length_m == 0 || record->is_charge;
    const enum tpar_background mode =
        record->is_charge ? TPAR_BACKGROUND_FITTED : options->background_mode;
    const bool uses_window = options->model != TPAR_MODEL_LINE;
    struct task task = {
        .counting = {record, record->has_times && mode != TPAR_BACKGROUND_PER_VOLT,
                     record->is_charge ? 0 : options->dead_time_s, options->ramp_speed_V_per_s},
        .model = model_from_options(options, free_amplitude, allow_constraint),
        .background_mode = mode,
        .background = options->background,
        .share = uses_window && options->window_share > 0 ? options->window_share : BECK_SHARE,
        .counts = uses_window ? options->window_counts : 0,
    };
    if (mode == TPAR_BACKGROUND_PER_SECOND && !record->has_times)
        task.background /= options->ramp_speed_V_per_s;
    return task;
}

static bool suits_record(const struct tpar_record *record, const struct tpar_options *options)
{
    if (record->is_charge)
        return options->model != TPAR_MODEL_FEEDBACK;
    return options->background_mode != TPAR_BACKGROUND_PER_SECOND || record->has_times ||
           options->ramp_speed_V_per_s > 0;
}

/* The Beck fit and its window, into measurement->window. */
static enum tpar_status fit_beck(const struct task *task, struct measurement *measurement)
{
    const bool needs_pilot = task->model.amplitude_per_V == 0;
    struct task pilot_task = *task;
    if (needs_pilot)
        pilot_task.share = fmax(task->share, PILOT_SHARE);
    struct window *pilot = &measurement->pilot;

    /* An early guess at the onset may have been wrong, so it is made again as the counts double. */
    const double counts = record_end(task->counting.record).counts;
    const double onset_counts = measurement->is_warm ? pilot->onset.counts : 0;
    enum tpar_status status = TPAR_NOT_CONVERGED;
    if (measurement->is_warm &&
        counts - onset_counts < 2 * (measurement->searched_counts - onset_counts))
        status = window_refine(&pilot_task, pilot);
    if (status != TPAR_OK) {
        measurement->searched_counts = counts;
        status = search_record(&pilot_task, pilot);
    }
    measurement->is_warm = status == TPAR_OK;
    if (status != TPAR_OK)
        return status;

    struct window *window = &measurement->window;
    *window = *pilot;
    if (pilot_task.share == task->share || task->counts > 0)
        return TPAR_OK;
    struct shape shape;
    model_shape(&task->model, &pilot->fit.parameters, &shape);
    return window_fit_to(task, window_end(task, &shape, window), window);
}

/* The same, with the dead time cut to what takes effect. */
static enum tpar_status fit_beck_with_dead_time(struct task *task, struct measurement *measurement)
{
    const struct counting stated = task->counting;
    if (measurement->is_warm)
        task->counting.dead_time_s *= measurement->dead_time_share;
    else
        measurement->dead_time_share = 1;
    const enum tpar_status status = fit_beck(task, measurement);
    if (status != TPAR_OK || stated.dead_time_s == 0)
        return status;

    const struct window *window = &measurement->window;
    const double share = dead_time_share(&stated, window->start, window->bins.last);
    if (fabs(share - measurement->dead_time_share) < 0.05)
        return status;
    measurement->dead_time_share = share;
    task->counting.dead_time_s = share * stated.dead_time_s;
    return fit_beck(task, measurement);
}

static struct tpar_temperature temperature_of(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    struct tpar_temperature temperature;
    return fit_temperature(&problem, &window->fit, &temperature) ? temperature : no_temperature;
}

/* Fits the same bins with the amplitude free, and returns twice the gain in log likelihood. */
static double free_the_amplitude(const struct task *task, const struct window *window,
                                 struct tpar_temperature *temperature)
{
    struct model model = task->model;
    model.amplitude_per_V = 0;
    const struct problem problem = {&model, &window->bins, window->free_background};
    struct fit fit = window->fit;
    if (!optimise(&problem, &fit)) {
        const struct problem stated = window_problem(task, window);
        return fit_amplitude_score(&stated, &window->fit);
    }
    if (!fit_temperature(&problem, &fit, temperature))
        *temperature = no_temperature;
    return 2 * (window->fit.cost.value - fit.cost.value);
}

static double p_value_of(const struct task *task, const struct window *window)
{
    struct shape shape;
    model_shape(&task->model, &window->fit.parameters, &shape);
    return goodness_p_value(task, window, &shape);
}

/* With too large an amplitude the window never finds its end, and runs on through the plasma. So
 * where the amplitude is in doubt, the free fit chooses the window as well. */
static enum tpar_status check_amplitude(const struct task *task, enum tpar_status status,
                                        struct window *window, struct tpar_result *result)
{
    if (status == TPAR_OK) {
        if (free_the_amplitude(task, window, &result->free_amplitude) >= FALSE_ALARM_CHI_SQUARED)
            result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH);
        else if (!(p_value_of(task, window) < FALSE_ALARM_CHANCE))
            return TPAR_OK; /* A poor fit goes on: a window that ran on is no better when free. */
    }

    struct task free_task = *task;
    free_task.model.amplitude_per_V = 0;
    struct measurement other = {0};
    if (fit_beck(&free_task, &other) != TPAR_OK)
        return status;
    const struct parameters bend = other.pilot.fit.parameters;
    const double ratio = bend.cylinder_counts / (bend.thermal_V * task->model.amplitude_per_V);
    const bool ran_on = status != TPAR_OK || window_net_counts(task, window) >
                                                 2 * window_net_counts(task, &other.window);
    if (!ran_on || ratio > 0.7)
        return status;

    result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH);
    result->free_amplitude = temperature_of(&free_task, &other.window);
    *window = other.window;
    const struct problem problem = window_problem(task, window);
    return problem_guess(&problem, window->start.barrier_V, window->fit.parameters.background,
                         &window->fit.parameters) &&
                   optimise(&problem, &window->fit)
               ? TPAR_OK
               : TPAR_NOT_CONVERGED;
}

/* Turns the Beck fit into the straight line's, cut where the Beck fit `guide` says. */
static enum tpar_status fit_line(const struct tpar_options *options, const struct window *guide,
                                 struct task *task, struct window *window)
{
    const bool is_chosen = options->model == TPAR_MODEL_LINE;
    task->share = is_chosen && options->window_share > 0 ? options->window_share : LINE_SHARE;
    task->counts = is_chosen ? options->window_counts : 0;
    struct shape shape;
    model_shape(&task->model, &guide->fit.parameters, &shape);
    const struct cut end = window_end(task, &shape, window);
    if (!window_rebin(task, end, window))
        return TPAR_TOO_FEW_COUNTS;

    struct parameters *parameters = &window->fit.parameters;
    parameters->centre_V = end.barrier_V;
    parameters->cylinder_counts = shape_counts_above(&shape, end.barrier_V) / 2;
    task->model.is_line = true;
    task->model.amplitude_per_V = 0;
    return window_fit_bins(task, window);
}

static struct tpar_temperature scaled(struct tpar_temperature temperature, double factor)
{
    return (struct tpar_temperature){factor * temperature.value_K, factor * temperature.low_K,
                                     factor * temperature.high_K};
}

static void compare_line(const struct tpar_options *options, const struct measurement *measurement,
                         struct tpar_result *result)
{
    struct task task = measurement->task;
    struct window window = measurement->window;
    const bool by_pilot = task.model.amplitude_per_V == 0 && task.counts == 0;
    if (fit_line(options, by_pilot ? &measurement->pilot : &measurement->window, &task, &window) ==
        TPAR_OK)
        result->line = scaled(temperature_of(&task, &window), options->line_factor);
}

/* Replaces the fast answer with the paper's own on the same bins, from a start of its own. The
 * paper has no interval, so that keeps its relative width. */
static enum tpar_status use_reference(const struct task *task, struct window *window,
                                      struct tpar_temperature *temperature)
{
    const struct problem problem = window_problem(task, window);
    struct parameters parameters = window->fit.parameters;
    if (!task->counting.record->is_charge)
        problem_guess(&problem, window->onset.barrier_V + 3 * parameters.thermal_V,
                      parameters.background, &parameters);
    if (!reference_fit(&problem, &parameters))
        return TPAR_NOT_CONVERGED;
    *temperature = scaled(*temperature, parameters.thermal_V / window->fit.parameters.thermal_V);
    window->fit.parameters = parameters;
    return TPAR_OK;
}

static void describe_plasma(const struct task *task, const struct parameters *parameters,
                            const struct tpar_options *options, struct tpar_result *result)
{
    if (task->model.is_line)
        return;
    result->centre_V = parameters->centre_V;
    result->cylinder_counts = parameters->cylinder_counts;
    result->length_m = options->length_m > 0 ? options->length_m : NAN;
    if (options->four_parameter && !task->counting.record->is_charge)
        result->length_m = parameters->cylinder_counts / options->efficiency /
                           tpar_debye_cylinder_count(result->temperature.value_K, 1);
    if (result->warnings & WARNING(TPAR_DEGENERATE))
        return;
    const struct plasma plasma = plasma_resolved(&task->model.plasma, parameters->centre_V);
    result->density_per_m3 = plasma.density_per_m3;
    result->plasma_radius_m = plasma.radius_m > 0 ? plasma.radius_m : NAN;
}

/* The interval and goodness of the estimator that the user chose. */
static enum tpar_status judge(struct task *task, struct window *window,
                              const struct tpar_options *options, struct tpar_result *result)
{
    if (options->four_parameter && !four_parameter_fit(task, window, result))
        result->warnings |= WARNING(TPAR_OFFSET_INCONSISTENT);
    if (isnan(result->temperature.value_K))
        result->temperature = temperature_of(task, window);
    if (isnan(result->temperature.value_K))
        return TPAR_TOO_FEW_COUNTS;
    if (options->method == TPAR_METHOD_REFERENCE &&
        use_reference(task, window, &result->temperature) != TPAR_OK)
        return TPAR_NOT_CONVERGED;

    result->p_value = p_value_of(task, window);
    if (result->p_value < FALSE_ALARM_CHANCE)
        result->warnings |= WARNING(TPAR_POOR_FIT);
    return TPAR_OK;
}

/* The fit is made against w. What is kept is its Beck curve, with the window in barrier volts. */
static enum tpar_status judge_feedback(const struct tpar_options *options,
                                       struct measurement *measurement, struct tpar_result *result)
{
    struct task task = measurement->task;
    struct window window = measurement->window;
    struct tpar_record *shifted;
    double magnification;
    enum tpar_status status = feedback_fit(&task, &window, &shifted, &magnification);
    if (status == TPAR_OK)
        status = judge(&task, &window, options, result);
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
    kept->incomplete = window.incomplete;
    const size_t last = record_mark_past(record, window.bins.last.counts - 0.5, 0);
    return window_rebin(&measurement->task, record_cut_at_mark(record, last), kept)
               ? TPAR_OK
               : TPAR_UNRESOLVED;
}

static enum tpar_status apply_model(const struct tpar_options *options,
                                    struct measurement *measurement, struct tpar_result *result)
{
    struct task *task = &measurement->task;
    struct window *window = &measurement->window;
    if (options->model == TPAR_MODEL_BECK)
        return judge(task, window, options, result);
    result->beck = temperature_of(task, window);
    if (options->model == TPAR_MODEL_FEEDBACK)
        return judge_feedback(options, measurement, result);

    const struct window guide = task->model.amplitude_per_V == 0 ? measurement->pilot : *window;
    enum tpar_status status = fit_line(options, &guide, task, window);
    if (status == TPAR_OK)
        status = judge(task, window, options, result);
    if (task->counts > 0 ? task->counts * window->noise.per_signal >
                               WIDEST_LINE_SHARE * guide.fit.parameters.cylinder_counts
                         : task->share > WIDEST_LINE_SHARE)
        result->warnings |= WARNING(TPAR_LINE_PAST_BEND);
    result->line = result->temperature = scaled(result->temperature, options->line_factor);
    return status;
}

static enum tpar_status summarise(const struct task *task, const struct window *window,
                                  const struct tpar_options *options, struct tpar_result *result)
{
    struct shape shape;
    model_shape(&task->model, &window->fit.parameters, &shape);
    result->warnings |= check_warnings(task, window, &shape, options);

    const struct cut start = window->start, end = window->bins.last;
    const double net = window_net_counts(task, window);
    const bool is_charge = task->counting.record->is_charge;
    result->counts_used = is_charge ? round(net) : end.counts - start.counts;
    result->shot_noise_floor = 1 / sqrt(fmax(net, 1));
    result->window_high_V = start.barrier_V;
    result->window_low_V = end.barrier_V;
    describe_plasma(task, &shape.parameters, options, result);
    if (is_charge)
        result->cylinder_counts /= window->noise.per_signal;
    else
        result->background_per_V = shape.parameters.background *
                                   cut_exposure(start, end, task->counting.by_time) /
                                   (start.barrier_V - end.barrier_V);
    return check_status(task, window, &shape);
}

static enum tpar_status fit_and_check(const struct tpar_record *record,
                                      const struct tpar_options *options,
                                      enum thoroughness thoroughness,
                                      struct measurement *measurement, struct tpar_result *result)
{
    struct task *task = &measurement->task;
    struct window *window = &measurement->window;
    *task = make_task(record, options, !options->four_parameter);
    enum tpar_status status = fit_beck_with_dead_time(task, measurement);
    if (status == TPAR_NO_SIGNAL)
        return status;
    if (status == TPAR_OK &&
        !plasma_allows_centre(&task->model.plasma, window->fit.parameters.centre_V)) {
        result->warnings |= WARNING(TPAR_OFFSET_INCONSISTENT);
        *task = make_task(record, options, false);
        status = fit_beck_with_dead_time(task, measurement);
    }

    const struct problem problem = window_problem(task, window);
    const bool states_amplitude = task->model.amplitude_per_V > 0;
    if (states_amplitude && thoroughness == MEASURE_FINAL)
        status = check_amplitude(task, status, window, result);
    else if (states_amplitude && status == TPAR_OK &&
             fit_amplitude_score(&problem, &window->fit) > 2 * FALSE_ALARM_CHI_SQUARED)
        result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH); /* Stricter, as it is asked often. */
    if (status != TPAR_OK)
        return status;

    if (thoroughness == MEASURE_FINAL && options->model != TPAR_MODEL_LINE)
        compare_line(options, measurement, result);
    status = apply_model(options, measurement, result);
    return status == TPAR_OK ? summarise(task, window, options, result) : status;
}

static double refit_temperature_K(const void *record, const struct tpar_options *options)
{
    struct measurement measurement = {0};
    struct tpar_result result = result_without_fit(TPAR_OK);
    fit_and_check(record, options, MEASURE_LIVE, &measurement, &result);
    return result.temperature.value_K;
}

static void withdraw_fit(struct tpar_result *result)
{
    const struct tpar_result failed = *result;
    *result = result_without_fit(failed.status);
    result->warnings = failed.warnings;
    if (failed.warnings & WARNING(TPAR_AMPLITUDE_MISMATCH))
        result->free_amplitude = failed.free_amplitude;
}

void measure(const struct tpar_record *record, const struct tpar_options *options,
             enum thoroughness thoroughness, struct measurement *measurement,
             struct tpar_result *result)
{
    measurement->is_warm &= thoroughness == MEASURE_LIVE;
    *result = result_without_fit(TPAR_NO_SIGNAL);
    if (tpar_options_check(options) || !suits_record(record, options))
        result->status = TPAR_BAD_OPTIONS;
    else if (record->mark_count > 1)
        result->status = fit_and_check(record, options, thoroughness, measurement, result);

    measurement->has_fit = result->status == TPAR_OK;
    if (measurement->has_fit) {
        /* The refits keep this window, or its jitter would pass for sensitivity. */
        struct tpar_options same_window = *options;
        same_window.window_counts =
            fmax(round(window_net_counts(&measurement->task, &measurement->window)), 2);
        widen_interval(&same_window, refit_temperature_K, record, result);
    } else {
        withdraw_fit(result);
    }
    check_conclude(options, result);
}

void tpar_measure(const struct tpar_record *record, const struct tpar_options *options,
                  struct tpar_result *result, struct tpar_curve *curve)
{
    struct measurement measurement = {0};
    measure(record, options, MEASURE_FINAL, &measurement, result);
    if (curve)
        measurement_draw(&measurement, record, curve);
}
