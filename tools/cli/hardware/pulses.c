#include "tools/cli/hardware/pulses.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

static const double LOWEST_V = 1e-4, NOISE_MARGIN = 8;

static void measure_baseline(struct pulses *pulses)
{
    double work[PULSE_LEAD_IN];
    pulses->noise_V = fmax(gsl_stats_mad(pulses->lead_in_V, 1, PULSE_LEAD_IN, work),
                           fabs(pulses->volts_per_code) / 2);
    const double threshold_V = NOISE_MARGIN * pulses->noise_V;
    pulses->discriminator = (struct discriminator){threshold_V, threshold_V / 2};
    discriminator_begin(&pulses->discriminator,
                        gsl_stats_median(pulses->lead_in_V, 1, PULSE_LEAD_IN));
}

/* A pulse is over when the discriminator is armed again. */
static void follow(struct pulses *pulses, double sample_V)
{
    struct discriminator *discriminator = &pulses->discriminator;
    const bool was_armed = discriminator->is_armed;
    const double height_V =
        discriminator->peak - fmax(discriminator->foot, discriminator->baseline);
    discriminator_step(discriminator, sample_V, &(double){0});
    if (was_armed || !discriminator->is_armed)
        return;
    pulses->counts[(size_t)fmin(fmax(2 * log2(height_V / LOWEST_V), 0), PULSE_CLASSES - 1)]++;
    pulses->total++;
}

void pulses_add(struct pulses *pulses, const int32_t *codes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const double sample_V = pulses->volts_per_code * codes[i];
        if (pulses->sample_count == PULSE_LEAD_IN) {
            follow(pulses, sample_V);
            continue;
        }
        pulses->lead_in_V[pulses->sample_count++] = sample_V;
        if (pulses->sample_count == PULSE_LEAD_IN)
            measure_baseline(pulses);
    }
}

double pulses_class_V(size_t index)
{
    return LOWEST_V * exp2(index / 2.0);
}

double pulses_threshold_V(const struct pulses *pulses)
{
    uint64_t below = 0;
    for (size_t i = 0; i < PULSE_CLASSES && pulses->total > 0; i++)
        if (2 * (below += pulses->counts[i]) >= pulses->total)
            return fmax(pulses_class_V(i) / 2, NOISE_MARGIN * pulses->noise_V);
    return NAN;
}
