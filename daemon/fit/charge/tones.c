#include "daemon/fit/charge/tones.h"

#include <complex.h>
#include <math.h>

/* What each must gain, in log likelihood. A tone is the best of a hundred tries. */
#define TONE_GAIN 8.0
#define HUM_GAIN 1.0
#define SURE_MAINS_GAIN 3.0

#define LOW_MAINS_RAD_PER_S (5 * MAINS_STEP_RAD_PER_S)
#define SURE_DRIFT_SIGMAS 4.0

/* Over a smaller phase, level and drift take up more and more of the hum. */
#define SLOW_PHASE 5.0
#define MOST_SLOWNESS 30.0

enum {
    TRIES_PER_CYCLE = 4 /* Frequencies, for each further cycle over the bins. */
};

/* The highest peak of the residuals' periodogram; 0 if it is too low to be worth a fit. */
static double propose_tone_rad_per_s(struct judge *judge, const struct charge_noise *noise)
{
    const struct bins *bins = judge->evidence->bins;
    const double step_rad_per_s = 2 * M_PI / (TRIES_PER_CYCLE * judge->span_s);
    double complex turns[CHARGE_BINS], terms[CHARGE_BINS];
    double variance = 0, best_power = 0.75 * TONE_GAIN, best_rad_per_s = 0;
    const size_t tries =
        (size_t)(TRIES_PER_CYCLE * fmin(judge->span_s / noise->bin_s, 4 * CHARGE_BINS) / 2);
    judge_score(judge, noise);
    for (size_t i = 0; i < bins->count; i++) {
        const double middle_s = (bins->edge_s[i] + bins->edge_s[i + 1]) / 2 - bins->edge_s[0];
        const double weight =
            judge->weights[i] * bins->exposure[i] * judge->filter.kalman.steps[i].inverse_sigma;
        turns[i] = cexp(I * step_rad_per_s * middle_s);
        terms[i] = weight * judge->residuals[i];
        variance += weight * weight;
    }
    for (size_t k = 1; k < tries; k++) {
        double complex sum = 0;
        for (size_t i = 0; i < bins->count; i++)
            sum += terms[i] *= turns[i];
        const double power = (creal(sum) * creal(sum) + cimag(sum) * cimag(sum)) / variance;
        if (power > best_power) {
            best_power = power;
            best_rad_per_s = (double)k * step_rad_per_s;
        }
    }
    return best_rad_per_s;
}

static bool try_tone(struct judge *judge, struct noise_trial *trial)
{
    struct noise_trial other = *trial;
    const size_t index = other.noise.tone_count++;
    if (index == CHARGE_TONES || judge->evidence->bins->count < 8 * other.noise.tone_count + 16)
        return false;
    other.noise.tones_rad_per_s[index] = propose_tone_rad_per_s(judge, &trial->noise);
    if (other.noise.tones_rad_per_s[index] == 0)
        return false;
    const unsigned tones = (BIT(index + 1) - 1) << FIRST_TONE, free = trial->free;
    other.free = BIT(WHITE) | tones;
    if (!judge_freedom(judge, other, TONE_GAIN, trial))
        return false;
    judge_minimise(judge, trial); /* The valley is narrow, and a simplex stalls in it. */
    trial->free = free | tones;
    return true;
}

static double other_mains_rad_per_s(const struct charge_noise *noise)
{
    return (11 - round(noise->hum_rad_per_s / MAINS_STEP_RAD_PER_S)) * MAINS_STEP_RAD_PER_S;
}

/* In about one period either frequency may fit, and yet they go on differently under the signal.
 * The other is then kept as a tone. */
static void try_other_mains(struct judge *judge, struct noise_trial *trial)
{
    struct noise_trial other = *trial;
    other.noise.hum_rad_per_s = other_mains_rad_per_s(&trial->noise);
    judge_minimise(judge, &other);
    const bool is_close = fabs(other.cost - trial->cost) < SURE_MAINS_GAIN;
    if (other.cost < trial->cost)
        *trial = other;
    if (is_close && (trial->free & BIT(HUM_PHASE)))
        trial->noise.tones_rad_per_s[trial->noise.tone_count++] =
            other_mains_rad_per_s(&trial->noise);
}

/* Within a fraction of a period hum shows only as a drift, but its curve would pass for the
 * plasma's foot. So a drift counts as the hum that would give it, whatever that gains. */
static void try_hum(struct judge *judge, struct noise_trial *trial)
{
    const struct noise_evidence *evidence = judge->evidence;
    double terms[CHARGE_TERMS] = {0};
    judge_score(judge, &trial->noise);
    filter_fit_terms(&judge->filter, evidence->bins, evidence->expected->signal, terms);
    const double phase = judge->span_s * LOW_MAINS_RAD_PER_S;
    const bool drifts =
        fabs(terms[1]) * judge->filter.mixture[1][1] > SURE_DRIFT_SIGMAS && phase < 2 * M_PI;
    judge->least_hum = drifts ? fabs(terms[1]) / LOW_MAINS_RAD_PER_S : 0;

    /* The sizes that would explain most of the scatter, and little of it. */
    const double slowness = fmax(pow(SLOW_PHASE / phase, 2), 1);
    const double most =
        sqrt(trial->noise.white / evidence->bins->exposure[evidence->bins->count - 1]) *
        fmin(slowness, MOST_SLOWNESS);
    struct noise_trial best = {.cost = INFINITY};
    for (int i = 0; i < 4; i++) {
        struct noise_trial other = *trial;
        other.noise.hum = fmax(i < 2 ? most : most / 5, judge->least_hum);
        other.noise.hum_harmonics = 2 * LEAST_HARMONICS;
        other.noise.hum_rad_per_s = LOW_MAINS_RAD_PER_S + (i % 2) * MAINS_STEP_RAD_PER_S;
        other.cost = judge_score(judge, &other.noise);
        best = other.cost < best.cost ? other : best;
    }
    if (!drifts && !(best.cost + HUM_GAIN < trial->cost))
        return;
    const unsigned hum = BIT(HUM) | BIT(HUM_HARMONIC_SHARE) |
                         (judge->span_s * best.noise.hum_rad_per_s > M_PI ? BIT(HUM_PHASE) : 0);
    best.free = BIT(WHITE) | hum;
    judge_minimise(judge, &best);
    if (judge->span_s * MAINS_STEP_RAD_PER_S < M_PI)
        try_other_mains(judge, &best);
    best.free = trial->free | hum;
    best.price += HUM_GAIN;
    *trial = best;
}

void tones_find(struct judge *judge, struct noise_trial *trial)
{
    try_hum(judge, trial);
    while (try_tone(judge, trial))
        continue;
}
