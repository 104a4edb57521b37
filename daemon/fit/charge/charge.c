#include "daemon/fit/charge/charge.h"

#include <math.h>

enum {
    NOISE_ROUNDS = 3,
    FITTED_TERMS = 3,
    QUIET_STRETCHES = 64
};

/* Filters correlate neighbouring samples, so noise is measured on stretches as long as a bin. */
static double measure_baseline_noise(const struct counting *counting, const struct bins *bins,
                                     const double *signal, double background)
{
    const struct tpar_record *record = counting->record;
    size_t quiet_bins = 1;
    while (quiet_bins < bins->count && signal[quiet_bins] < 0.1 * sqrt(bins->counts[quiet_bins]))
        quiet_bins++;
    const size_t quiet_end = record_cut_at_barrier(record, bins->edge_V[quiet_bins], 0).mark;
    const size_t loud_bins = bins->count > quiet_bins ? bins->count - quiet_bins : 0;
    const size_t stride = (bins->last.mark - quiet_end) / (loud_bins + 1) + 1;

    double sum = 0, stretches = 0;
    for (size_t mark = quiet_end; mark >= stride && stretches < QUIET_STRETCHES; mark -= stride) {
        const struct cut from = record_cut_at_mark(record, mark - stride);
        const struct cut to = record_cut_at_mark(record, mark);
        const double expected = background * counting_exposure(counting, from, to);
        sum += pow(to.counts - from.counts - expected, 2) / expected;
        stretches++;
    }
    /* A short baseline is steadied by one imaginary stretch with the noise of independent samples.
     */
    if (stretches < 4)
        return (sum + 1) / (stretches + 1);
    /* A running sum is noisy only at the ends of a stretch, but no less than its rounding there. */
    return fmax(sum / stretches, 0.15 / (double)stride);
}

/* Stretches of the window, each with its baseline, its expected signal and what that misses. */
struct groups {
    size_t count;
    double baseline[MAX_EDGES], signal[MAX_EDGES], residual[MAX_EDGES];
};

static void gather(const struct bins *bins, const double *signal, double background, double width_V,
                   struct groups *groups)
{
    groups->count = 0;
    double top_V = -INFINITY;
    for (size_t i = bins->count; i-- > 0;) {
        if (groups->count == 0 || bins->edge_V[i + 1] >= top_V) {
            top_V = bins->edge_V[i + 1] + width_V;
            groups->baseline[groups->count] = groups->signal[groups->count] = 0;
            groups->residual[groups->count++] = 0;
        }
        const size_t k = groups->count - 1;
        const double baseline = background * bins->exposure[i];
        groups->baseline[k] += baseline;
        groups->signal[k] += signal[i];
        groups->residual[k] += bins->counts[i] - baseline - signal[i];
    }
}

/* Maximises the Gaussian likelihood of the residuals, by scoring. */
static double measure_shot_noise(const struct groups *groups, struct charge_noise noise)
{
    double total = 0, informative = 0;
    for (int round = 0; round < 12; round++) {
        double excess = 0, information = 0;
        total = 0;
        for (size_t i = 0; i < groups->count; i++) {
            const double signal = groups->signal[i];
            const double variance =
                noise.per_background * groups->baseline[i] + noise.per_signal * signal;
            const double square = pow(groups->residual[i], 2);
            total += signal;
            /* A stretch that seldom holds a particle says little, and is far from Gaussian. */
            if (signal < noise.per_signal && i >= FITTED_TERMS)
                continue;
            excess += signal * (fmin(square, 25 * variance) - variance) / (variance * variance);
            information += pow(signal / variance, 2);
        }
        informative = information * noise.per_signal * noise.per_signal;
        noise.per_signal = fmax(noise.per_signal + excess / information, noise.per_signal / 4);
    }
    /* The fit has taken up some of the scatter. */
    noise.per_signal *= 1 + FITTED_TERMS / fmax(informative - FITTED_TERMS, FITTED_TERMS);
    /* Below this it is lost in the electronic noise, and its value cannot matter. */
    const double floor = 0.05 * noise.per_background * groups->baseline[0] / groups->signal[0];
    return fmin(fmax(noise.per_signal, floor), total);
}

/* An amplifier spreads each particle over several bins, which only broad stretches see through.
 * They are few, though, so the bins set a lower limit. */
static double find_shot_noise(const struct bins *bins, const double *signal,
                              const struct parameters *parameters, struct charge_noise noise)
{
    struct groups groups;
    gather(bins, signal, parameters->background, 0, &groups);
    noise.per_signal = measure_shot_noise(&groups, noise);
    gather(bins, signal, parameters->background, 0.5 * parameters->thermal_V, &groups);
    return fmax(noise.per_signal, measure_shot_noise(&groups, noise));
}

bool charge_fit(const struct problem *problem, const struct counting *counting, struct bins *bins,
                struct charge_noise *noise, struct fit *fit)
{
    struct bins plain;
    bins_copy(&plain, bins);
    for (int round = 0; round < NOISE_ROUNDS; round++) {
        struct shape shape;
        struct expectation expected;
        model_shape(problem->model, &fit->parameters, &shape);
        expect_counts(&shape, &plain, &expected);
        const double *signal = expected.signal;
        const double background = fit->parameters.background;
        if (round > 0) {
            noise->per_background = measure_baseline_noise(counting, &plain, signal, background);
            noise->per_signal = find_shot_noise(&plain, signal, &fit->parameters, *noise);
        }
        for (size_t i = 0; i < plain.count; i++) {
            const double baseline = expected.background[i];
            bins->live[i] = (baseline + signal[i]) /
                            (noise->per_background * baseline + noise->per_signal * signal[i]);
            bins->counts[i] = bins->live[i] * plain.counts[i];
        }
        if (!optimise(problem, fit))
            return false;
    }
    return true;
}
