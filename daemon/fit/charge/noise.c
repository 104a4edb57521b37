#include "daemon/fit/charge/noise.h"

#include <math.h>

#include "daemon/fit/charge/tones.h"

/* What each freedom must gain, in log likelihood. */
#define WANDER_GAIN 2.0
#define TAIL_GAIN 1.5
#define GRAIN_GAIN 5.0

#define SIZE_RATIO 8.0
#define HOPELESS_COST 10.0

enum {
    MOST_SIZES = 14
};

static void try_wander(struct judge *judge, struct noise_trial *trial)
{
    double products = 0, squares = 0, count = 0;
    judge_score(judge, &trial->noise);
    for (size_t i = 1; i < judge->filter.kalman.count; i++) {
        products += judge->weights[i] * judge->residuals[i] * judge->residuals[i - 1];
        squares += judge->weights[i] * judge->residuals[i] * judge->residuals[i];
        count += judge->weights[i];
    }
    const double correlation = products / squares;
    if (!(correlation * sqrt(count) > 1))
        return;
    struct noise_trial other = *trial;
    other.noise.wander = correlation * other.noise.white / judge->evidence->bins->exposure[0];
    other.noise.white *= 1 - fmin(correlation, 0.9);
    other.noise.wander_s = other.noise.bin_s / (1 - fmin(correlation, 0.9));
    other.free |= BIT(WANDER) | BIT(WANDER_TIME);
    judge_freedom(judge, other, WANDER_GAIN, trial);
}

static void try_tail(struct judge *judge, struct noise_trial *trial)
{
    struct noise_trial other = *trial;
    other.noise.tail_s = fmin(other.noise.bin_s / 2, evidence_longest_tail_s(judge->evidence));
    other.free = BIT(PER_SIGNAL) | BIT(REGULAR_ODDS) | BIT(TAIL);
    const unsigned free = trial->free;
    if (judge_freedom(judge, other, TAIL_GAIN, trial))
        trial->free |= free;
}

/* The same scatter means very different particles with grain and without, so sizes far apart are
 * tried first. */
static struct noise_trial try_sizes(struct judge *judge, struct charge_noise noise,
                                    double grain_share, unsigned free)
{
    struct noise_trial best = {noise, free, INFINITY};
    const double least = judge->shot_per_white * noise.white;
    double size = judge->most_shot;
    for (int i = 0; i < MOST_SIZES && (i == 0 || size > least); i++, size /= SIZE_RATIO) {
        noise.per_signal = size;
        noise.grain = grain_share * size;
        noise.shot = size - noise.grain;
        const double cost = judge_score(judge, &noise);
        if (cost > best.cost + HOPELESS_COST)
            break;
        if (cost < best.cost)
            best = (struct noise_trial){noise, free, cost};
    }
    judge_minimise(judge, &best);
    return best;
}

/* A stated tail may be an amplifier's, or a phosphor's. Grain that a wider window has shown costs
 * nothing more. */
static struct noise_trial fit_shot_noise(struct judge *judge, struct charge_noise noise,
                                         unsigned free)
{
    const struct charge_noise before = noise;
    noise.blur_s = 0;
    const struct noise_trial smooth = try_sizes(judge, noise, 0, free);
    if (!judge->evidence->has_stated_tail || noise.tail_s < noise.bin_s)
        return smooth;
    noise.white = smooth.noise.white;
    free |= BIT(GRAIN_ODDS);
    if (!noise.is_summed) {
        const double longest_s = evidence_longest_blur_s(judge->evidence, noise.tail_s);
        noise.blur_s =
            before.blur_s > 0 ? fmin(before.blur_s, longest_s) : fmin(noise.bin_s, longest_s) / 2;
        free |= BIT(BLUR);
    }
    struct noise_trial grainy = try_sizes(judge, noise, 0.5, free);
    grainy.price = before.grain > 0 ? 0 : GRAIN_GAIN;
    return judge_prefers(&grainy, &smooth) ? grainy : smooth;
}

void noise_measure_roughly(const struct noise_evidence *evidence, struct charge_noise *noise)
{
    struct judge judge;
    judge_prepare(evidence, noise, &judge);
    *noise = fit_shot_noise(&judge, *noise, BIT(WHITE) | BIT(PER_SIGNAL)).noise;
}

static bool seeks_tail(const struct judge *judge, const struct charge_noise *noise)
{
    return !judge->evidence->has_stated_tail && !noise->is_summed;
}

/* The noise that comes with the signal, over the baseline that `noise` describes. */
static struct noise_trial fit_signal_noise(struct judge *judge, struct charge_noise noise)
{
    const bool seeks = seeks_tail(judge, &noise);
    noise.tail_s = seeks ? 0 : noise.tail_s;
    struct noise_trial trial =
        fit_shot_noise(judge, noise, BIT(WHITE) | BIT(PER_SIGNAL) | BIT(REGULAR_ODDS));
    if (seeks)
        try_tail(judge, &trial);
    return trial;
}

/* Tones that were left out have passed for large particles with a long tail, and no small step
 * leads away from that. So the signal's noise is fitted afresh beneath them. */
static struct noise_trial with_tones(struct judge *judge, const struct charge_noise *before,
                                     const struct noise_trial *plain)
{
    struct noise_trial toned = *plain;
    tones_find(judge, &toned);
    if (toned.noise.tone_count == 0 && toned.noise.hum == 0)
        return *plain;
    toned.noise.regular = before->regular;
    toned.noise.grain = before->grain;
    struct noise_trial trial = fit_signal_noise(judge, toned.noise);
    trial.price += toned.price - plain->price;
    trial.free |= toned.free & ~plain->free;
    judge_minimise(judge, &trial);
    try_wander(judge, &trial);
    return trial;
}

/* Wander would hide tones, and a few tones can mimic wander, so each is also tried first. */
void noise_measure(const struct noise_evidence *evidence, struct charge_noise *noise)
{
    struct judge judge;
    judge_prepare(evidence, noise, &judge);
    noise->tone_count = 0;
    noise->wander = noise->hum = 0;
    struct noise_trial plain = fit_signal_noise(&judge, *noise);
    struct noise_trial best = with_tones(&judge, noise, &plain);
    try_wander(&judge, &plain);
    if (judge_prefers(&plain, &best) && judge.least_hum == 0)
        best = plain;
    if (seeks_tail(&judge, noise) && best.noise.tail_s == 0 && best.noise.wander > 0)
        try_tail(&judge, &best);
    *noise = best.noise;
}
