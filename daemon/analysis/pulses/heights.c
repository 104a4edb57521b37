#include "daemon/analysis/pulses/heights.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "daemon/analysis/pulses/discriminator.h"

enum {
    CROWD = 50 /* Crowding is judged over so many pulses. */
};

static const double MOST_BLIND_SHARE = 0.15;

static struct discriminator begin(const struct pulse_trace *trace, double threshold_V)
{
    struct discriminator discriminator = {threshold_V, threshold_V / 2};
    discriminator_begin(&discriminator, trace->sign * trace->baseline_V);
    return discriminator;
}

static inline bool step(struct discriminator *discriminator, const struct pulse_trace *trace,
                        size_t i)
{
    return discriminator_step(discriminator, trace->sign * trace->volts[i], &(double){0});
}

void heights_collect(const struct pulse_trace *trace, double threshold_V, size_t most,
                     struct heights *heights)
{
    struct discriminator d = begin(trace, threshold_V);
    heights->threshold_V = threshold_V;
    heights->count = 0;
    size_t fired = 0, crowd_start = 0, blind = 0;
    bool is_first = false; /* The pulse under way is the first since the baseline. */
    double height_V = 0;
    for (size_t i = 0; i < trace->count && heights->count < most; i++) {
        const bool fires = step(&d, trace, i);
        if (fires)
            is_first = height_V == 0 && d.foot < d.baseline + threshold_V / 2;
        if (!d.is_armed && is_first)
            height_V = d.peak - d.foot;
        if (d.busy_samples > DISCRIMINATOR_LONGEST_EXCURSION) {
            height_V = 0;
            is_first = false;
        } else if (d.busy_samples == 0 && height_V > 0) {
            heights->each_V[heights->count++] = height_V;
            height_V = 0;
        }

        blind += !d.is_armed;
        if (fires && ++fired % CROWD == 0) {
            if ((double)blind > MOST_BLIND_SHARE * (double)(i - crowd_start))
                break;
            crowd_start = i;
            blind = 0;
        }
    }
    gsl_sort(heights->each_V, 1, heights->count);
}

double heights_quantile_V(const struct heights *heights, double share)
{
    return gsl_stats_quantile_from_sorted_data(heights->each_V, 1, heights->count, share);
}

struct blindness heights_blindness(const struct pulse_trace *trace, double threshold_V,
                                   size_t first, size_t end)
{
    struct discriminator discriminator = begin(trace, threshold_V);
    double pulses = 0, blind = 0;
    for (size_t i = 0; i < end && i < trace->count; i++) {
        const bool fires = step(&discriminator, trace, i);
        if (i < first)
            continue;
        pulses += fires;
        /* A pulse comes, on average, half a sample before the one that shows it. */
        blind += !discriminator.is_armed + 0.5 * fires;
    }
    return (struct blindness){end > first ? blind / (double)(end - first) : 0,
                              pulses > 0 ? blind / pulses : 0};
}
