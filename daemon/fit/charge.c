#include "daemon/fit/charge.h"

#include <math.h>

enum {
    NOISE_ROUNDS = 3,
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
    const size_t stride = (bins->last.mark - quiet_end) / (bins->count - quiet_bins + 1) + 1;

    /* One imaginary stretch with the expected noise steadies a short baseline. */
    double sum = 1, stretches = 1;
    for (size_t mark = quiet_end; mark >= stride && stretches < QUIET_STRETCHES; mark -= stride) {
        const struct cut from = record_cut_at_mark(record, mark - stride);
        const struct cut to = record_cut_at_mark(record, mark);
        const double expected = background * cut_exposure(from, to, counting->by_time);
        sum += pow(to.counts - from.counts - expected, 2) / expected;
        stretches++;
    }
    return sum / stretches;
}

/* Maximises the Gaussian likelihood of the residuals, by scoring. */
static double measure_shot_noise(const struct bins *bins, const double *signal, double background,
                                 struct charge_noise noise)
{
    double total = 0, last_noise = 0;
    for (int round = 0; round < 12; round++) {
        double excess = 0, information = 0;
        total = 0;
        for (size_t i = 0; i < bins->count; i++) {
            const double baseline = background * bins->exposure[i];
            last_noise = noise.per_background * baseline;
            const double variance = last_noise + noise.per_signal * signal[i];
            const double square = pow(bins->counts[i] - baseline - signal[i], 2);
            /* A lone early particle would otherwise set the noise of all the rest. */
            excess += signal[i] * (fmin(square, 25 * variance) - variance) / (variance * variance);
            information += pow(signal[i] / variance, 2);
            total += signal[i];
        }
        noise.per_signal = fmax(noise.per_signal + excess / information, noise.per_signal / 4);
    }
    /* Below this it is lost in the electronic noise, and its value cannot matter. */
    const double floor = 0.05 * last_noise / signal[bins->count - 1];
    return fmin(fmax(noise.per_signal, floor), total);
}

bool charge_fit(const struct problem *problem, const struct counting *counting, struct bins *bins,
                struct charge_noise *noise, struct fit *fit)
{
    const struct bins plain = *bins;
    for (int round = 0; round < NOISE_ROUNDS; round++) {
        struct shape shape;
        double signal[MAX_EDGES];
        model_shape(problem->model, &fit->parameters, &shape);
        shape_signal(&shape, &plain, signal);
        const double background = fit->parameters.background;
        if (round > 0) {
            noise->per_background = measure_baseline_noise(counting, &plain, signal, background);
            noise->per_signal = measure_shot_noise(&plain, signal, background, *noise);
        }
        for (size_t i = 0; i < plain.count; i++) {
            const double baseline = background * plain.exposure[i];
            bins->live[i] = (baseline + signal[i]) /
                            (noise->per_background * baseline + noise->per_signal * signal[i]);
            bins->counts[i] = bins->live[i] * plain.counts[i];
        }
        if (!optimise(problem, fit))
            return false;
    }
    return true;
}
