#include "daemon/fit/window_scan.h"

#include <gsl/gsl_cdf.h>
#include <stdlib.h>

#include "daemon/fit/single.h"
#include "daemon/fit/stated_window.h"

#define UNSTABLE_CHANCE 0.01 /* For a sound shot, over all its windows. */

#define SAME_LOG_SHARE 0.05 /* Closer windows are taken for the same. */

/* Bins and a fading end move a temperature by this share of its error, even on the same counts. */
#define JITTER_SHARE 0.2

/* Before it the curve hardly bends, and the errors of a free amplitude are far from normal. */
#define LEAST_FREE_SHARE 0.1

static const double shares[] = {0.0125, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2,
                                0.25,   0.35,  0.5,  0.7,   1,   1.4,  2};

static void fit_point(const struct tpar_record *record, const struct tpar_setup *options,
                      struct fit_result *result)
{
    struct measurement measurement;
    locate_start_cold(&measurement);
    single_measure_as_stated(record, options, MEASURE_FINAL, &measurement, result);
    if (result->status == TPAR_OK && options->table &&
        !table_covers(options->table, result->temperature.value_K))
        result_withdraw_fit(result, TPAR_BEYOND_SOLVER);
    result_conclude(options, result);
}

/* All windows are measured on one curve, so that they are nested however the fits differ. The line
 * knows no cylinder, and with a free amplitude only the wider pilot shows it. */
static const struct shape *yardstick(const struct measurement *chosen)
{
    return chosen->has_fit && !model_has_free_amplitude(&chosen->task.model) ? &chosen->window.shape
                                                                             : &chosen->pilot.shape;
}

/* The data or the curve may end before the share that was asked for. */
static void size_point(const struct measurement *chosen, double asked, struct scan_point *point)
{
    const struct shape *shape = yardstick(chosen);
    const double end_V = point->result.window_low_V;
    const double reached = shape_counts_above(shape, end_V) / shape->parameters.cylinder_counts;
    point->share = fabs(log(reached / asked)) > SAME_LOG_SHARE ? reached : asked;
    point->width_V = stated_window_onset_V(&chosen->pilot) - end_V;
    point->deviation = NAN;
}

static bool is_repeated(const struct window_scan *scan, const struct scan_point *point)
{
    for (const struct scan_point *other = scan->points; other < scan->points + scan->count; other++)
        if (fabs(log(other->share / point->share)) < SAME_LOG_SHARE)
            return true;
    return false;
}

static bool has_enough_counts(const struct fit_result *result)
{
    return result->status == TPAR_OK && !(result->warnings & WARNING(TPAR_FEW_COUNTS));
}

/* Whether the estimator suits this window, so that a difference would tell of the shot. */
static bool is_witness(const struct scan_point *point)
{
    const struct fit_result *result = &point->result;
    if (result->model == TPAR_MODEL_LINE)
        return has_enough_counts(result) && !(result->warnings & WARNING(TPAR_LINE_PAST_BEND));
    return has_enough_counts(result) &&
           (!result->has_free_amplitude || point->share >= LEAST_FREE_SHARE);
}

static double log_error(const struct tpar_temperature *temperature, bool is_upward)
{
    return fabs(log((is_upward ? temperature->high_K : temperature->low_K) / temperature->value_K));
}

/* The larger window holds the smaller one's counts and uses them in full, so the variance of their
 * difference is the difference of their variances, as in Hausman's test. Intervals are lopsided,
 * and the side counts on which the smaller window would have to err. */
static double deviation(const struct scan_point *point, const struct scan_point *chosen,
                        double model_error)
{
    const struct tpar_temperature *own = &point->result.temperature;
    const struct tpar_temperature *usual = &chosen->result.temperature;
    const bool is_upward = (own->value_K < usual->value_K) == (point->share < chosen->share);
    const double first = log_error(own, is_upward), second = log_error(usual, is_upward);
    const double variance = fabs(first * first - second * second) +
                            pow(JITTER_SHARE * fmax(first, second), 2) + model_error * model_error;
    return log(own->value_K / usual->value_K) / sqrt(variance);
}

/* The first point is the chosen one. */
static void judge(struct window_scan *scan, double model_error)
{
    const struct fit_result *chosen = &scan->points[0].result;
    double largest = 0, compared = 0;
    for (struct scan_point *point = scan->points + 1; point < scan->points + scan->count; point++) {
        if (!has_enough_counts(chosen) || !is_witness(point))
            continue;
        point->deviation = deviation(point, scan->points, model_error);
        largest = fmax(largest, fabs(point->deviation));
        compared++;
    }
    if (compared > 0)
        scan->verdict = 2 * compared * gsl_cdf_ugaussian_Q(largest) < UNSTABLE_CHANCE
                            ? SCAN_UNSTABLE
                            : SCAN_STABLE;
}

static int compare_shares(const void *first, const void *second)
{
    const struct scan_point *a = first, *b = second;
    return (a->share > b->share) - (a->share < b->share);
}

void window_scan(const struct tpar_record *record, const struct tpar_setup *options,
                 const struct measurement *chosen, struct window_scan *scan)
{
    scan->count = 0;
    scan->verdict = SCAN_UNDECIDED;
    const bool is_trap = options->model == TPAR_MODEL_TRAP;
    if (!chosen->is_warm || (is_trap && chosen->table.particles == 0))
        return;
    struct tpar_setup varied = *options;
    varied.table = is_trap ? &chosen->table : NULL;
    if (chosen->has_fit) {
        struct scan_point *point = &scan->points[scan->count++];
        fit_point(record, &varied, &point->result);
        size_point(chosen, chosen->task.share, point);
        point->is_chosen = true;
    }

    const struct shape *shape = yardstick(chosen);
    varied.window_counts = 0;
    varied.window = (struct stated_window){.has_to = true, .is_placed = true};
    varied.window.from_V = chosen->task.stated.from_V;
    varied.window.has_from = chosen->has_fit && chosen->task.stated.has_from;
    for (size_t i = 0; i < sizeof shares / sizeof *shares; i++) {
        const double counts = shares[i] * shape->parameters.cylinder_counts;
        varied.window.to_V = shape_barrier_at_share_V(shape, shares[i]);
        if (counts < FEWEST_COUNTS * chosen->pilot.noise.per_signal ||
            (varied.window.has_from && varied.window.to_V >= varied.window.from_V))
            continue;
        struct scan_point *point = &scan->points[scan->count];
        fit_point(record, &varied, &point->result);
        size_point(chosen, shares[i], point);
        point->is_chosen = false;
        scan->count += !is_repeated(scan, point);
    }
    if (chosen->has_fit)
        judge(scan, is_trap ? TABLE_ERROR : 0);
    qsort(scan->points, scan->count, sizeof *scan->points, compare_shares);
}
