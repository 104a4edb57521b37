#include "daemon/analysis/pulses/waveform.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "daemon/analysis/baseline.h"

enum {
    MAX_BASELINE_SAMPLES = 1 << 16,
    MAX_PULSES = 100, /* Later ones pile up. */
    MIN_PULSES = 10,
    MIN_SHARP_FALLS = 3,
    MIN_FLOOD_SAMPLES = 8,
};

/* The times that the signal leaves the noise. */
struct excursions {
    double heights_V[MAX_PULSES];
    size_t count, longest;
    size_t samples, sharp_falls;
};

static void find_excursions(const double *volts, size_t count, double level_V, int sign,
                            double floor_V, struct excursions *found)
{
    *found = (struct excursions){0};
    for (size_t i = 0; i < count; i++) {
        if (sign * (volts[i] - level_V) <= floor_V)
            continue;
        const size_t first = i;
        double height_V = 0;
        for (; i < count && sign * (volts[i] - level_V) > floor_V / 4; i++) {
            height_V = fmax(height_V, sign * (volts[i] - level_V));
            found->sharp_falls += i > first && sign * (volts[i - 1] - volts[i]) > 1.5 * floor_V;
        }
        if (found->count < MAX_PULSES)
            found->heights_V[found->count++] = height_V;
        found->samples += i - first;
        found->longest = i - first > found->longest ? i - first : found->longest;
    }
}

struct waveform waveform_survey(const double *volts, size_t count, double step_V, int sign)
{
    const struct baseline baseline =
        baseline_find(volts, (size_t)fmin(ceil((double)count / 20), MAX_BASELINE_SAMPLES));
    double low_V, high_V;
    gsl_stats_minmax(&low_V, &high_V, volts, 1, count);
    if (sign == 0)
        sign = high_V - baseline.level >= baseline.level - low_V ? 1 : -1;

    /* The largest of n Gaussian samples is close to sqrt(2 ln n) deviations. */
    const double noise_V = fmax(baseline.noise, fmax(step_V / 4, 1e-6 * (high_V - low_V)));
    const double floor_V = fmax(noise_V * (sqrt(2 * log((double)count)) + 1), 1e-9);
    struct excursions found;
    find_excursions(volts, count, baseline.level, sign, floor_V, &found);
    const double height_V = found.count ? gsl_stats_median(found.heights_V, 1, found.count) : 0;

    return (struct waveform){
        .sign = sign,
        .threshold_V = fmax(floor_V, height_V / 2),
        /* Noise on a slow rise also crosses the floor many times, but never by much. */
        .has_pulses = found.count >= MIN_PULSES && height_V > 1.5 * floor_V,
        .has_flood = found.longest >= MIN_FLOOD_SAMPLES && found.longest > count / 2000,
        .fluctuates =
            found.sharp_falls >= MIN_SHARP_FALLS && 20 * found.sharp_falls > found.samples,
    };
}
