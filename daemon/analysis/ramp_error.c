#include "daemon/analysis/ramp_error.h"

#include <math.h>

#include "daemon/fit/uncertainty.h"

#define TELLING_SHARE 0.97 /* Of the window's counts; the few before them say little. */

/* In logarithms. */
#define NEGLIGIBLE_ERROR 0.005
#define ROUGH_SLOPE_ERROR 0.2
#define LARGEST_ERROR 1.0

#define NOTABLE_HUM_SHARE 0.5 /* Of the other errors; it widens the interval by an eighth. */

/* The counts from a mark to the end of the window, less the background before the window. */
static double counts_to_come(const struct evidence *evidence, size_t mark)
{
    const struct cut start = evidence->window->start, end = evidence->window->end;
    const struct cut from = record_cut_at_mark(evidence->record, mark);
    const double lead_s = start.time_s - evidence->record->time_s[0];
    const double background_per_s = lead_s > 0 ? start.counts / lead_s : 0;
    return end.counts - from.counts - background_per_s * (end.time_s - from.time_s);
}

/* Of the logarithm of the ramp's slope, where the window's counts came. */
static double slope_error(const struct evidence *evidence)
{
    const struct window *window = evidence->window;
    const double telling_counts = TELLING_SHARE * counts_to_come(evidence, window->start.mark);
    size_t first = window->end.mark;
    while (first > window->start.mark && counts_to_come(evidence, first) < telling_counts)
        first--;
    return hindsight_slope_error(escapes_hindsight(evidence->escapes), first, window->end.mark);
}

/* Across the window a wrong slope is a wrong gain. That moves the temperature more than in
 * proportion if the amplitude is known, so the fit is asked. */
static double error_from_slope(const struct evidence *evidence, double slope_error)
{
    struct tpar_setup options = *evidence->options;
    options.method = TPAR_METHOD_FAST;
    options.four_parameter = false;
    options.gain_uncertainty = expm1(slope_error);
    struct fit_result varied;
    measure_once(evidence->record, &options, &varied, NULL);
    return isfinite(varied.errors.gain) ? varied.errors.gain : slope_error;
}

struct other_reading {
    double shift; /* Of the temperature's logarithm; infinite if there is no temperature. */
    bool is_doubtful;
};

static struct other_reading read_with_hum(const struct evidence *evidence, double temperature_K)
{
    struct tpar_record record = *evidence->record;
    record.barrier_V = escapes_hindsight(evidence->escapes)->other_V;
    if (!record.barrier_V)
        return (struct other_reading){0};
    struct fit_result other;
    measure_once(&record, evidence->options, &other, NULL);
    if (other.status != TPAR_OK)
        return (struct other_reading){INFINITY, true};
    return (struct other_reading){fabs(log(other.temperature.value_K / temperature_K)),
                                  other.doubtful};
}

struct ramp_doubts ramp_error_add(const struct evidence *evidence, struct fit_result *result)
{
    /* A probe's stand-in for the trap model only looks for the onset. */
    if (result->status != TPAR_OK || !evidence->window || result->model != evidence->options->model)
        return (struct ramp_doubts){0};
    const struct tpar_temperature before = result->temperature;
    const double slope = fmin(slope_error(evidence), LARGEST_ERROR);
    const double from_slope = slope > NEGLIGIBLE_ERROR ? error_from_slope(evidence, slope) : 0;
    const double others = hypot(log(before.high_K / before.low_K) / 2, from_slope);
    const struct other_reading other = read_with_hum(evidence, before.value_K);
    const bool hum_matters = escapes_hindsight(evidence->escapes)->is_hum_sure &&
                             other.shift > NOTABLE_HUM_SHARE * others;

    /* A reading that the fit rejects would only spoil the interval. The warning stays, since a
     * wrong efficiency can be to blame. */
    const bool is_rejected =
        isinf(other.shift) || (hum_matters && other.is_doubtful && !result->doubtful);
    const double error = hypot(from_slope, is_rejected ? 0 : fmin(other.shift, LARGEST_ERROR));
    if (error > NEGLIGIBLE_ERROR)
        result_add_error(result, &result->errors.ramp, error);
    return (struct ramp_doubts){slope > ROUGH_SLOPE_ERROR, hum_matters};
}
