#include "daemon/fit/single.h"

#include "daemon/fit/amplitude.h"
#include "daemon/fit/checks.h"
#include "daemon/fit/estimators.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/hidden_clusters.h"
#include "daemon/fit/line_fit.h"
#include "daemon/fit/uncertainty.h"

#define REFUTING_CHANCE 1e-3

static bool suits_record(const struct tpar_record *record, const struct tpar_setup *options)
{
    const bool is_flow = record->is_charge && !record->is_integrated;
    if (options->response_time_s > 0 && !is_flow && !setup_takes_response(options))
        return false;
    if (record->is_charge)
        return options->model != TPAR_MODEL_FEEDBACK;
    const bool needs_times =
        options->background_mode == TPAR_BACKGROUND_PER_SECOND || setup_has_delay(options);
    return !needs_times || record->has_times || options->ramp_speed_V_per_s > 0;
}

static enum tpar_status locate_as_surveyed(const struct tpar_record *record,
                                           const struct tpar_setup *options,
                                           enum thoroughness thoroughness,
                                           struct measurement *measurement,
                                           struct fit_result *result)
{
    const struct survey *survey = &measurement->survey;
    const enum tpar_status status =
        locate_plasma(task_from_options(record, options, survey, !options->four_parameter),
                      thoroughness, measurement);
    if (status != TPAR_OK || plasma_allows_centre(&measurement->task.model.plasma,
                                                  measurement->window.fit.parameters.centre_V))
        return status;
    result->warnings |= WARNING(TPAR_OFFSET_INCONSISTENT);
    return locate_plasma(task_from_options(record, options, survey, false), thoroughness,
                         measurement);
}

/* Counts past the bend may be many and rough for other reasons, as in an instability. So clusters
 * that were found there stand only if the window fits with them. */
static enum tpar_status locate_with_clusters(struct clusters clusters, enum tpar_status status,
                                             const struct tpar_setup *options,
                                             enum thoroughness thoroughness,
                                             struct measurement *measurement,
                                             struct fit_result *result)
{
    struct measurement other = *measurement;
    other.is_warm = false;
    other.survey.clusters = clusters;
    const enum tpar_status other_status = locate_as_surveyed(measurement->task.counting.record,
                                                             options, thoroughness, &other, result);
    if (status == TPAR_OK && (other_status != TPAR_OK ||
                              goodness_p_value(&other.task, &other.window, true) < REFUTING_CHANCE))
        return status;
    *measurement = other;
    return other_status;
}

static enum tpar_status locate(const struct tpar_record *record, const struct tpar_setup *options,
                               enum thoroughness thoroughness, struct measurement *measurement,
                               struct fit_result *result)
{
    const struct task *task = &measurement->task;
    const struct window *window = &measurement->window;
    const bool is_cold = !locate_can_start_warm(measurement, record);
    if (is_cold)
        measurement->survey = survey_record(record, options);
    enum tpar_status status =
        locate_as_surveyed(record, options, thoroughness, measurement, result);
    const bool seeks_clusters = is_cold && status != TPAR_WINDOW_OUTSIDE &&
                                !setup_states_clusters(options) &&
                                !model_has_free_amplitude(&task->model);
    struct clusters hidden;
    const enum surplus surplus =
        seeks_clusters ? hidden_clusters_find(status, measurement, &hidden) : SURPLUS_NONE;
    if (surplus == SURPLUS_UNEXPLAINED)
        result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH);
    if (surplus == SURPLUS_OF_CLUSTERS)
        status = locate_with_clusters(hidden, status, options, thoroughness, measurement, result);
    if (status == TPAR_NO_SIGNAL || status == TPAR_WINDOW_OUTSIDE ||
        model_has_free_amplitude(&task->model))
        return status;
    if (thoroughness == MEASURE_FINAL)
        return amplitude_check(status, measurement, result);
    if (status == TPAR_OK && amplitude_seems_wrong(task, window))
        result->warnings |= WARNING(TPAR_AMPLITUDE_MISMATCH);
    return status;
}

static void summarise(const struct measurement *measurement, const struct tpar_setup *options,
                      struct fit_result *result)
{
    const struct task *task = &measurement->task;
    const struct window *window = &measurement->window;
    const struct parameters *parameters = &window->fit.parameters;
    const struct cut start = window->start, end = window->end;
    result->counts_used = window_counts_used(task, window);
    result->shot_noise_floor = 1 / sqrt(fmax(window_net_counts(task, window), 1));
    result->window_high_V = window_top_V(window);
    result->window_low_V = end.barrier_V;
    task->model.kind->describe(&task->model, parameters, options, result);
    if (task->counting.record->is_charge) {
        result->cylinder_counts /= window->noise.per_signal;
        return;
    }
    const struct clusters clusters = measurement->survey.clusters;
    if (clusters.variance > 1) {
        result->counts_per_particle = clusters.size;
        result->fano_factor = clusters.variance;
        result->cluster_uncertainty =
            model_has_free_amplitude(&task->model) ? 0 : clusters.size_error;
    }
    result->cylinder_counts *= clusters.variance;
    result->background_per_V = clusters.variance * parameters->background *
                               counting_exposure(&task->counting, start, end) /
                               (start.barrier_V - end.barrier_V);
    const double all = record_end(task->counting.record).counts;
    const double set_aside =
        all - bursts_leave_out(&task->counting.bursts, all) + task->counting.record->trimmed_counts;
    result->burst_counts = set_aside > 0 ? set_aside : NAN;
    if (options->four_parameter)
        result->length_m = result->cylinder_counts / (options->efficiency * clusters.size) /
                           tpar_debye_cylinder_count(result->temperature.value_K, 1);
}

static enum tpar_status fit_and_check(const struct tpar_record *record,
                                      const struct tpar_setup *options,
                                      enum thoroughness thoroughness,
                                      struct measurement *measurement, struct fit_result *result)
{
    if (!suits_record(record, options))
        return TPAR_BAD_OPTIONS;
    if (record->mark_count < 2)
        return TPAR_NO_SIGNAL;
    enum tpar_status status = locate(record, options, thoroughness, measurement, result);
    if (status == TPAR_OK)
        status = estimate(options, thoroughness, measurement, result);
    if (status != TPAR_OK)
        return status;
    summarise(measurement, options, result);
    result->warnings |= check_warnings(&measurement->task, &measurement->window, options);
    return check_status(&measurement->task, &measurement->window);
}

void single_measure_as_stated(const struct tpar_record *record, const struct tpar_setup *options,
                              enum thoroughness thoroughness, struct measurement *measurement,
                              struct fit_result *result)
{
    const bool is_final = thoroughness == MEASURE_FINAL;
    measurement->is_warm &= !is_final;
    *result = result_without_fit(TPAR_OK);
    const enum tpar_status status =
        fit_and_check(record, options, thoroughness, measurement, result);
    if (status == TPAR_OK)
        return;
    result_withdraw_fit(result, status);
    if (is_final && !options->table && status != TPAR_NO_SIGNAL && status != TPAR_BAD_OPTIONS)
        result->line = temperature_scaled(line_fit_alone(measurement->task), options->line_factor);
}

/* The refits keep the window's counts, or its jitter would pass for sensitivity. */
static double refit_temperature_K(const void *context, const struct tpar_setup *options)
{
    struct measurement measurement = *(const struct measurement *)context;
    struct tpar_setup same_window = *options;
    same_window.window = measurement.task.stated;
    if (!same_window.window.has_to)
        same_window.window_counts =
            counting_unit(&measurement.task.counting) *
            fmax(round(window_net_counts(&measurement.task, &measurement.window)), 2);
    struct fit_result result = result_without_fit(TPAR_OK);
    fit_and_check(measurement.task.counting.record, &same_window, MEASURE_LIVE, &measurement,
                  &result);
    return result.temperature.value_K;
}

void single_measure(const struct tpar_record *record, const struct tpar_setup *options,
                    enum thoroughness thoroughness, struct measurement *measurement,
                    struct fit_result *result)
{
    single_measure_as_stated(record, options, thoroughness, measurement, result);
    if (result->status == TPAR_OK &&
        !widen_interval(options, refit_temperature_K, measurement, result))
        result_withdraw_fit(result, TPAR_NOT_CONVERGED);
}

void single_compare(const struct tpar_record *record, const struct tpar_setup *options,
                    struct fit_result *result)
{
    struct measurement measurement;
    locate_start_cold(&measurement);
    const struct survey survey = survey_record(record, options);
    *result = result_without_fit(TPAR_OK);
    if (locate_plasma(task_from_options(record, options, &survey, false), MEASURE_LIVE,
                      &measurement) != TPAR_OK ||
        window_refine(&measurement.task, &measurement.window) != TPAR_OK)
        return;
    result->temperature = window_temperature(&measurement.task, &measurement.window);
    estimate_line_beside(options, &measurement, result);
}
