#include "daemon/analysis/pulses/waveform.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/baseline.h"
#include "daemon/analysis/pulses/discriminator.h"
#include "daemon/analysis/pulses/spectrum.h"
#include "proto/memory.h"

enum {
    MAX_LEAD_SAMPLES = 1 << 16, /* Of the first twentieth, which is taken for baseline. */
    SPAN_SAMPLES = 1024,
    MOST_CHANGES = 8192, /* They give their own noise to 1%. */
    FIRST_SAMPLES = 32,
    TYPICAL_PULSES = 200,
    MIN_PULSES = 10,
    MIN_FLOOD_SAMPLES = 8,
    MIN_SHARP_FALLS = 3,
    RECENT_STRIDES = 200,
    FEWEST_STRIDES = 500, /* In the trace. Over longer ones, hum and droop would count as falls. */
};

static const double SHARP_FALL_SHARE = 0.05;

struct survey {
    struct pulse_trace trace;
    size_t lead_count;
    double *work;         /* For lead_count or SPAN_SAMPLES values. */
    double drift_V;       /* Of the baseline, in each sample. */
    double least_noise_V; /* From the converter's steps. */
    double sigmas;        /* No Gaussian noise in the trace reaches so many. */
    double floor_V;       /* Above this the signal has left its baseline and any hum. */
};

static double height_V(const struct survey *survey, size_t i)
{
    const struct pulse_trace *trace = &survey->trace;
    return trace->sign *
           (trace->volts[i] - trace->baseline_V - survey->drift_V * (double)(ptrdiff_t)i);
}

/* Of samples that are spread over [first, end), with a drift taken out. */
static struct baseline level_of(const struct survey *survey, size_t first, size_t end,
                                double drift_V)
{
    const size_t count = end - first < SPAN_SAMPLES ? end - first : SPAN_SAMPLES;
    for (size_t k = 0; k < count; k++) {
        const size_t i = first + k * (end - first) / count;
        survey->work[k] = survey->trace.volts[i] - drift_V * (double)i;
    }
    return baseline_find(survey->work, count);
}

/* A drift is believed if a straight line leaves the first half or quarter as quiet as the lead. */
static void find_baseline(struct survey *survey)
{
    struct baseline baseline = level_of(survey, 0, survey->lead_count, 0);
    for (size_t parts = 2; parts <= 4 && survey->trace.count >= 100; parts *= 2) {
        const size_t end = survey->trace.count / parts, third = end / 3;
        const double drift_V =
            (level_of(survey, end - third, end, 0).level - level_of(survey, 0, third, 0).level) /
            (double)(end - third);
        const struct baseline line = level_of(survey, 0, end, drift_V);
        const struct baseline lead = level_of(survey, 0, survey->lead_count, drift_V);
        if (line.noise <= 1.5 * fmax(fmin(lead.noise, baseline.noise), survey->least_noise_V)) {
            survey->drift_V = drift_V;
            baseline = lead;
            break;
        }
    }
    survey->trace.baseline_V = baseline.level;
    survey->floor_V = survey->sigmas * fmax(baseline.noise, survey->least_noise_V);
}

/* A record that begins just before the plasma may spend most of its lead on a clipped signal. */
static void shorten_lead(struct survey *survey, double range_V)
{
    while (survey->lead_count >= 2 * FIRST_SAMPLES &&
           fabs(level_of(survey, 0, survey->lead_count, 0).level -
                level_of(survey, 0, FIRST_SAMPLES, 0).level) > range_V / 4)
        survey->lead_count /= 2;
}

static int larger_side(const struct survey *survey)
{
    double low_V = 0, high_V = 0;
    for (size_t i = 0; i < survey->trace.count; i++) {
        const double now_V = height_V(survey, i);
        low_V = now_V < low_V ? now_V : low_V;
        high_V = now_V > high_V ? now_V : high_V;
    }
    return high_V >= -low_V ? 1 : -1;
}

/* The discriminator follows a slow baseline, so only what it lags behind by adds to the noise. */
static double lowest_threshold_V(const struct survey *survey)
{
    const struct pulse_trace *trace = &survey->trace;
    struct discriminator discriminator = {survey->floor_V, survey->floor_V / 2};
    discriminator_begin(&discriminator, trace->sign * trace->baseline_V);
    for (size_t i = 0; i < survey->lead_count; i++) {
        const double sample_V = trace->sign * trace->volts[i];
        survey->work[i] = sample_V - discriminator.baseline;
        discriminator_step(&discriminator, sample_V, &(double){0});
    }
    const struct baseline lag = baseline_find(survey->work, survey->lead_count);
    return fmax(lag.level, 0) + survey->sigmas * fmax(lag.noise, survey->least_noise_V);
}

static bool has_flood(const struct survey *survey)
{
    size_t length = 0;
    for (size_t i = 0; i < survey->trace.count; i++) {
        length = height_V(survey, i) > (length > 0 ? survey->floor_V / 4 : survey->floor_V)
                     ? length + 1
                     : 0;
        if (length >= MIN_FLOOD_SAMPLES && length > survey->trace.count / 2000)
            return true;
    }
    return false;
}

/* A change across `stride` samples that is well beyond the baseline's own. */
static double sharp_change_V(const struct survey *survey, size_t stride)
{
    if (survey->lead_count <= stride)
        return 1.5 * survey->floor_V;
    const size_t span = survey->lead_count - stride,
                 count = span < MOST_CHANGES ? span : MOST_CHANGES;
    for (size_t k = 0; k < count; k++) {
        const size_t i = k * span / count;
        survey->work[k] = height_V(survey, i + stride) - height_V(survey, i);
    }
    const struct baseline change = baseline_find(survey->work, count);
    const double noise_V = fmax(change.noise / M_SQRT2, survey->least_noise_V);
    return fabs(change.level) + 1.5 * survey->sigmas * noise_V;
}

/* Falls need be common only for a while, as a signal that clips shows none later. An integrator's
 * droop also adds up over many samples, but it does not turn up again and again. */
static bool fluctuates_across(const struct survey *survey, size_t stride)
{
    const double sharp_V = sharp_change_V(survey, stride);
    double strides = 0, falls = 0, recent_share = 0;
    size_t turns = 0;
    bool is_flood = false, has_fallen = false, are_common = false;
    double now_V = height_V(survey, 0);
    for (size_t i = stride; i < survey->trace.count; i += stride) {
        const double before_V = now_V;
        now_V = height_V(survey, i);
        is_flood = before_V > (is_flood ? survey->floor_V / 4 : survey->floor_V);
        if (!is_flood && !has_fallen)
            continue;
        const bool rises = now_V - before_V > sharp_V;
        turns += has_fallen && rises;
        has_fallen &= !rises;
        if (!is_flood || now_V <= survey->floor_V / 4)
            continue;
        const bool is_fall = before_V - now_V > sharp_V;
        has_fallen |= is_fall;
        strides++;
        falls += is_fall;
        recent_share += (is_fall - recent_share) * (1.0 / RECENT_STRIDES);
        are_common |= recent_share > SHARP_FALL_SHARE;
        if (are_common && (stride == 1 || turns >= MIN_SHARP_FALLS))
            return true;
    }
    are_common |= falls >= MIN_SHARP_FALLS && falls > SHARP_FALL_SHARE * strides;
    return are_common && (stride == 1 || turns >= MIN_SHARP_FALLS);
}

/* Samples that are far closer than the amplifier's tail hardly differ from their neighbours. */
static bool fluctuates(const struct survey *survey)
{
    for (size_t stride = 1; stride == 1 || stride <= survey->trace.count / FEWEST_STRIDES;
         stride *= 2)
        if (fluctuates_across(survey, stride))
            return true;
    return false;
}

static double range_of_V(const double *volts, size_t count)
{
    double low_V = volts[0], high_V = volts[0];
#pragma omp simd reduction(min : low_V) reduction(max : high_V)
    for (size_t i = 0; i < count; i++) {
        low_V = volts[i] < low_V ? volts[i] : low_V;
        high_V = volts[i] > high_V ? volts[i] : high_V;
    }
    return high_V - low_V;
}

struct waveform waveform_survey(const double *volts, size_t count, double step_V, int sign)
{
    const double range_V = range_of_V(volts, count);
    struct survey survey = {
        .trace = {volts, count, 1},
        .lead_count = (size_t)fmin(ceil((double)count / 20), MAX_LEAD_SAMPLES),
        .least_noise_V = fmax(fmax(step_V / 4, 1e-6 * range_V), 1e-9),
        /* The largest of n Gaussian samples is close to sqrt(2 ln n) deviations. */
        .sigmas = sqrt(2 * log((double)count)) + 1,
    };
    survey.work = memory_new(survey.lead_count + SPAN_SAMPLES, sizeof(double));
    shorten_lead(&survey, range_V);
    find_baseline(&survey);
    survey.trace.sign = sign ? sign : larger_side(&survey);

    struct heights heights;
    heights_collect(&survey.trace, lowest_threshold_V(&survey), TYPICAL_PULSES, &heights);
    struct waveform waveform = {
        .trace = survey.trace,
        .threshold_V = spectrum_threshold_V(&heights),
        /* Noise on a slow rise also crosses the lowest threshold many times, but never by much. */
        .has_pulses = heights.count >= MIN_PULSES &&
                      heights_quantile_V(&heights, 0.5) > 1.5 * heights.threshold_V,
        .has_flood = has_flood(&survey),
    };
    waveform.fluctuates = waveform.has_flood && fluctuates(&survey);
    free(survey.work);
    return waveform;
}
