#include "daemon/analysis/pulses/spectrum.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

enum {
    FEWEST_HEIGHTS = 10,
    SHAPES = 40,
    MEANS = 160,
};

/* Ringing after a large pulse must not pass for a small one. */
static const double LOWEST_OF_TYPICAL = 1.0 / 8;

/* An exponential has the shape 1, and a peak with a spread of 14% the last. */
static const double LOWEST_SHAPE = 0.3, HIGHEST_SHAPE = 50;
static const double LOWEST_MEAN = 1.0 / 8, HIGHEST_MEAN = 16;
static const double FITTED_THRESHOLDS = 4;

/* Before the heights are seen, all peaks are equally likely, and a spectrum that is steeper than an
 * exponential less so: this is the standard deviation of the logarithm of its shape. */
static const double STEEPNESS = 0.35;

/* No real spectrum is quite a gamma distribution, and none is seen below the threshold. */
static const double DOUBT_OF_LOSS = 0.25;

double spectrum_threshold_V(const struct heights *heights)
{
    const double typical_V = heights_quantile_V(heights, 0.5);
    const double wanted_V = fmin(typical_V / 2, 0.6 * heights_quantile_V(heights, 0.1));
    return fmax(heights->threshold_V, fmax(wanted_V, LOWEST_OF_TYPICAL * typical_V));
}

/* Heights are in units of a limit. Those above it are only counted: they say little about the
 * smallest, which may be a tail beside a peak, and clipping and pile-up change them. */
struct sums {
    double threshold;
    double small_count, large_count;
    double sum, sum_of_logs;
};

static struct sums add_up(const struct heights *heights)
{
    const double limit_V =
        fmin(0.9 * heights_quantile_V(heights, 0.75), FITTED_THRESHOLDS * heights->threshold_V);
    struct sums sums = {heights->threshold_V / limit_V};
    for (size_t i = 0; i < heights->count; i++) {
        const double height = heights->each_V[i] / limit_V;
        if (height >= 1) {
            sums.large_count++;
            continue;
        }
        sums.small_count++;
        sums.sum += height;
        sums.sum_of_logs += log(height);
    }
    return sums;
}

struct candidate {
    double log_weight, log_share;
};

static struct candidate weigh(const struct sums *sums, double shape, double mean)
{
    const double scale = mean / shape;
    const double log_share = log(gsl_cdf_gamma_Q(sums->threshold, shape, scale));
    const double log_density =
        (shape - 1) * sums->sum_of_logs - sums->sum / scale -
        sums->small_count * (lgamma_r(shape, &(int){0}) + shape * log(scale));
    const double log_prior = -pow(fmin(log(shape), 0) / STEEPNESS, 2) / 2;
    return (struct candidate){log_prior + log_density +
                                  sums->large_count * log(gsl_cdf_gamma_Q(1, shape, scale)) -
                                  (sums->small_count + sums->large_count) * log_share,
                              log_share};
}

static double log_spaced(double low, double high, int index, int count)
{
    return low * pow(high / low, index / (count - 1.0));
}

/* The mean and spread of the share's logarithm, with each distribution weighed by its likelihood.
 */
struct pulse_share spectrum_share(const struct heights *heights)
{
    if (heights->count < FEWEST_HEIGHTS)
        return (struct pulse_share){1, INFINITY};
    const struct sums sums = add_up(heights);
    /* If most only just pass, they are the tip of something that cannot be seen. */
    if (sums.threshold >= 1)
        return (struct pulse_share){1, INFINITY};
    double best = -INFINITY, total = 0, first_moment = 0, second_moment = 0;
    for (int i = 0; i < SHAPES * MEANS; i++) {
        const struct candidate candidate =
            weigh(&sums, log_spaced(LOWEST_SHAPE, HIGHEST_SHAPE, i / MEANS, SHAPES),
                  log_spaced(LOWEST_MEAN, HIGHEST_MEAN, i % MEANS, MEANS));
        const double new_best = fmax(best, candidate.log_weight);
        const double kept = exp(best - new_best), weight = exp(candidate.log_weight - new_best);
        total = kept * total + weight;
        first_moment = kept * first_moment + weight * candidate.log_share;
        second_moment = kept * second_moment + weight * candidate.log_share * candidate.log_share;
        best = new_best;
    }
    const double mean = first_moment / total;
    const double variance = fmax(second_moment / total - mean * mean, 0);
    return (struct pulse_share){exp(mean), hypot(sqrt(variance), DOUBT_OF_LOSS * mean)};
}
