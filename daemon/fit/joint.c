#include "daemon/fit/joint.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/fit/checks.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/single.h"
#include "daemon/fit/stated_window.h"
#include "daemon/fit/uncertainty.h"

enum {
    WINDOW_ROUNDS = 4
};

struct run {
    struct task task;
    struct window window;
};

struct runs {
    struct run *each;
    size_t count;
    double offset_power; /* The product of the offsets' errors goes as kT/q to this power. */
};

/* The logarithm of the standard error of a run's offset in volts, at a given temperature. */
static double log_offset_error(const struct run *run, double log_thermal)
{
    const struct problem problem = window_problem(&run->task, &run->window);
    struct fit fit = run->window.fit;
    struct profile profile;
    if (!optimise_at_temperature(&problem, log_thermal, &fit, &profile))
        return NAN;
    problem_cost(&problem, &fit.point, &fit.cost);
    return log_thermal - log(fit.cost.information[LAST_U][LAST_U]) / 2;
}

/* The power would be 1 for a curve that only stretches with temperature, but space charge does not.
 * A free amplitude reads high by about as much as the offset reads low, and needs no correction.
 * One offset is left alone, as in a fit of one run. */
static void find_offset_power(struct runs *runs, double log_thermal)
{
    const double step = 0.1;
    double sum = 0;
    for (const struct run *run = runs->each; run < runs->each + runs->count; run++) {
        const double power = model_has_free_amplitude(&run->task.model)
                                 ? 0
                                 : (log_offset_error(run, log_thermal + step) -
                                    log_offset_error(run, log_thermal - step)) /
                                       (2 * step);
        sum += fmax(fmin(power, 1), 0);
    }
    runs->offset_power = sum * (1 - 1 / (double)runs->count);
}

/* Each run's offset uses up one of its counts, which would bias a joint fit of n counts a run by
 * -1/n however many runs there are. Integrating the offset out instead of maximising over it
 * leaves the factor of its error, and that cancels the loss. */
static bool joint_profile(void *context, double log_thermal, struct profile *sum)
{
    const struct runs *runs = context;
    *sum = (struct profile){-runs->offset_power * log_thermal, -runs->offset_power, 0};
    for (struct run *run = runs->each; run < runs->each + runs->count; run++) {
        const struct problem problem = window_problem(&run->task, &run->window);
        struct fit fit = run->window.fit;
        struct profile own;
        if (!optimise_at_temperature(&problem, log_thermal, &fit, &own))
            return false;
        run->window.fit = fit;
        sum->value += own.value;
        sum->slope += own.slope;
        sum->curvature += own.curvature;
    }
    return true;
}

static bool minimise(struct runs *runs, double *log_thermal, struct profile *profile)
{
    double below = -INFINITY, above = INFINITY;
    for (int i = 0; i < 60 && joint_profile(runs, *log_thermal, profile); i++) {
        const double step = fmin(fmax(-profile->slope / profile->curvature, -0.5), 0.5);
        *(step > 0 ? &below : &above) = *log_thermal;
        if (pow(fmin(fabs(step), above - below), 2) * profile->curvature < 1e-4)
            return true;
        /* Newton's steps can swing from one end of the bracket to the other. */
        *log_thermal = fabs(step) < (above - below) / 2 ? *log_thermal + step : (below + above) / 2;
    }
    return false;
}

/* A window that ends at a stated barrier keeps its counts, and so ends at the last of them. */
static double counts_to_fit(const struct task *task, const struct window *window)
{
    const struct shape *shape = &window->shape;
    const double width_V = task->stated.width_V;
    if (task->stated.has_to && width_V == 0)
        return fmax(round(window_net_counts(task, window)), 2);
    const double all = width_V > 0
                           ? shape_counts_above(shape, stated_window_onset_V(window) - width_V)
                           : task->share * shape->parameters.cylinder_counts;
    const double skipped =
        window_skips_foot(window) ? shape_counts_above(shape, window->top.barrier_V) : 0;
    return fmax(round(all - skipped), FEWEST_COUNTS);
}

/* A window chosen by a run's own temperature would weigh the runs that read high. Each ends at
 * a count, as joint_profile assumes. */
static bool move_windows(struct runs *runs)
{
    for (struct run *run = runs->each; run < runs->each + runs->count; run++) {
        struct window *window = &run->window;
        if (model_has_free_amplitude(&run->task.model))
            continue;
        const struct problem before = window_problem(&run->task, window);
        window->fit.parameters = problem_parameters(&before, &window->fit.point);
        window_update_shape(&run->task, window);
        struct task counted = run->task;
        if (counted.counts == 0)
            counted.counts = counts_to_fit(&counted, window);
        counted.stated.has_to = false;
        if (!window_rebin(&counted, window_end(&counted, window), window))
            return false;
        const struct problem after = window_problem(&run->task, window);
        optimise_begin(&after, &window->fit);
    }
    return true;
}

/* The likelihood-ratio test of one temperature against one for each run. */
static double agreement_p_value(const struct runs *runs)
{
    double statistic = 0;
    for (const struct run *run = runs->each; run < runs->each + runs->count; run++) {
        const struct problem problem = window_problem(&run->task, &run->window);
        struct fit own = {.parameters = problem_parameters(&problem, &run->window.fit.point)};
        if (optimise(&problem, &own))
            statistic += 2 * (run->window.fit.cost.value - own.cost.value);
    }
    return runs->count > 1 ? chi_squared_tail(statistic, (double)runs->count - 1) : NAN;
}

static enum tpar_status fit_together(struct runs *runs, struct fit_result *result)
{
    double log_thermal = 0, low, high;
    for (size_t i = 0; i < runs->count; i++)
        log_thermal += runs->each[i].window.fit.point.x[LOG_THERMAL] / (double)runs->count;
    struct profile best;
    for (int round = 0; round < WINDOW_ROUNDS; round++) {
        if (round > 0 && !move_windows(runs))
            return TPAR_NOT_CONVERGED;
        find_offset_power(runs, log_thermal);
        if (!minimise(runs, &log_thermal, &best))
            return TPAR_NOT_CONVERGED;
    }

    double net = 0;
    for (const struct run *run = runs->each; run < runs->each + runs->count; run++) {
        net += window_net_counts(&run->task, &run->window);
        result->counts_used += window_counts_used(&run->task, &run->window);
    }
    result->shot_noise_floor = 1 / sqrt(fmax(net, 1));
    result->p_value = agreement_p_value(runs);
    if (result->p_value < FALSE_ALARM_CHANCE)
        result->warnings |= WARNING(TPAR_RUNS_DIFFER);
    if (net < FEW_COUNTS)
        result->warnings |= WARNING(TPAR_FEW_COUNTS);

    const double error = 1 / sqrt(best.curvature);
    if (!profile_crossing(joint_profile, runs, log_thermal, best.value, -error, &low) ||
        !profile_crossing(joint_profile, runs, log_thermal, best.value, error, &high))
        return TPAR_TOO_FEW_COUNTS;
    result->temperature = model_temperature(&runs->each->task.model, log_thermal, low, high);
    return TPAR_OK;
}

struct records {
    const struct tpar_record *const *each;
    size_t count;
};

/* Measures each run alone. Among many runs a test will fail by chance, so a warning is passed on
 * only if more runs have it than that explains. */
static void gather(const struct records *records, const struct tpar_setup *options,
                   struct runs *runs, struct fit_result *result)
{
    const uint64_t by_chance = WARNING(TPAR_POOR_FIT) | WARNING(TPAR_AMPLITUDE_MISMATCH) |
                               WARNING(TPAR_BACKGROUND_UNCLEAR);
    size_t doubted = 0;
    for (size_t i = 0; i < records->count; i++) {
        struct measurement measurement;
        locate_start_cold(&measurement);
        struct fit_result own;
        single_measure_as_stated(records->each[i], options, MEASURE_FINAL, &measurement, &own);
        if (own.status != TPAR_OK) {
            result->status = own.status;
            result->warnings |= WARNING(TPAR_RUNS_LEFT_OUT);
            continue;
        }
        measurement.task.model.response.hidden_V = 0; /* Each run would add the prior again. */
        runs->each[runs->count++] = (struct run){measurement.task, measurement.window};
        result->onset_V = runs->count == 1 ? own.onset_V
                                           : result->onset_V + (own.onset_V - result->onset_V) /
                                                                   (double)runs->count;
        result->cluster_uncertainty += own.cluster_uncertainty / (double)records->count;
        result->warnings |= own.warnings & ~WARNING(TPAR_FEW_COUNTS);
        doubted += (own.warnings & by_chance) != 0;
        doubted += own.p_value < FALSE_ALARM_CHANCE / (double)records->count ? records->count : 0;
    }
    if (runs->count > 2 && doubted <= 1 + runs->count / 30)
        result->warnings &= ~by_chance;
}

static void fit_as_stated(const struct records *records, const struct tpar_setup *options,
                          struct fit_result *result)
{
    *result = result_without_fit(TPAR_NO_SIGNAL);
    struct runs runs = {
        aligned_alloc(alignof(struct run), (records->count + 1) * sizeof(struct run))};
    if (!runs.each) {
        result->status = TPAR_OUT_OF_MEMORY;
        return;
    }
    gather(records, options, &runs, result);
    if (runs.count > 0)
        result->status = fit_together(&runs, result);
    free(runs.each);
}

static double refit_temperature_K(const void *records, const struct tpar_setup *options)
{
    struct fit_result result;
    fit_as_stated(records, options, &result);
    return result.temperature.value_K;
}

void joint_measure(const struct tpar_record *const *records, size_t record_count,
                   const struct tpar_setup *options, struct fit_result *result)
{
    const struct records all = {records, record_count};
    fit_as_stated(&all, options, result);
    if (result->status == TPAR_OK && !widen_interval(options, refit_temperature_K, &all, result))
        result_withdraw_fit(result, TPAR_NOT_CONVERGED);
}
