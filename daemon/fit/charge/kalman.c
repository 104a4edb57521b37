#include "daemon/fit/charge/kalman.h"

#include <math.h>

#define NEGLIGIBLE_SHARE 1e-3 /* Of the white noise's variance. */

enum {
    LEAD,
    GLOW,
    OUTPUT,
    WANDER,
    SUM, /* Of a bin's samples: what is seen. */
    SIDES
};

/* What a bin does to a first-order state, and to the sum of that over its samples. */
struct pole {
    struct stage mean;
    double end_end, end_sum, sum_sum; /* Their products, for an input of white noise. */
};

/* A state that loses the share 1 - exp(-decay) each sample, and takes its input times `gain`. */
static struct pole make_pole(double decay, double gain, double samples)
{
    const double m = samples, squared = gain * gain;
    if (m * decay < 1e-4)
        return (struct pole){{1, m, gain, gain * (m + 1) / 2},
                             squared,
                             squared * (m + 1) / 2,
                             squared * (m + 1) * (2 * m + 1) / 6};
    const double lost = -expm1(-decay), a = 1 - lost, all_lost = -expm1(-m * decay);
    const double powers = all_lost / lost;
    const double squares = all_lost * (2 - all_lost) / (lost * (1 + a));
    return (struct pole){
        {1 - all_lost, a * powers, gain * powers / m, gain * (m - a * powers) / (lost * m)},
        squared * squares / m,
        squared * (powers - a * squares) / (lost * m),
        squared * (m - 2 * a * powers + a * a * squares) / (lost * lost * m),
    };
}

/* A tail keeps the whole charge, and an integrator shows it in every later sample. */
static struct pole amplifier_pole(double tail_s, double sample_s, double samples)
{
    const double decay = tail_s > 0 ? sample_s / tail_s : INFINITY;
    return make_pole(decay, decay > 0 ? -expm1(-decay) : 1, samples);
}

static inline double stage_sum(const struct stage *stage, double state, double input)
{
    return stage->carried * state + stage->to_sum * input;
}

static inline double stage_end(const struct stage *stage, double state, double input)
{
    return stage->kept * state + stage->to_end * input;
}

/* The states at a bin's end and its sum, from the states at its start and the charge that comes. */
static inline void advance(const struct kalman_step *step, const double *state, double charge,
                           double *next)
{
    const double change = step->lead_change * state[LEAD];
    const double light = stage_sum(&step->tail, state[GLOW], charge + change);
    next[LEAD] = state[LEAD] + change;
    next[GLOW] = stage_end(&step->tail, state[GLOW], charge + change);
    next[OUTPUT] = stage_end(&step->blur, state[OUTPUT], light);
    next[WANDER] = step->wander.kept * state[WANDER];
    next[SUM] = stage_sum(&step->blur, state[OUTPUT], light) + step->wander.carried * state[WANDER];
}

static void predict(const struct kalman_step *step, double (*covariance)[KALMAN_STATES],
                    double (*ahead)[SIDES])
{
    double half[KALMAN_STATES][SIDES];
    for (size_t i = 0; i < KALMAN_STATES; i++)
        advance(step, covariance[i], 0, half[i]);
    for (size_t i = 0; i < SIDES; i++)
        advance(step, (double[]){half[LEAD][i], half[GLOW][i], half[OUTPUT][i], half[WANDER][i]}, 0,
                ahead[i]);
}

static void add_white_input(double (*ahead)[SIDES], size_t state, const struct pole *pole,
                            double variance)
{
    ahead[state][state] += variance * pole->end_end;
    ahead[state][SUM] += variance * pole->end_sum;
    ahead[SUM][SUM] += variance * pole->sum_sum;
}

/* It passes both stages. The part `own` of its variance also adds to the escapes' lead. */
static void add_shot_noise(double (*ahead)[SIDES], const struct pole *tail,
                           const struct stage *blur, double variance, double own)
{
    ahead[LEAD][LEAD] += own;
    ahead[LEAD][GLOW] += own * tail->mean.to_end;
    ahead[LEAD][OUTPUT] += own * tail->mean.to_sum * blur->to_end;
    ahead[LEAD][SUM] += own * tail->mean.to_sum * blur->to_sum;
    ahead[GLOW][GLOW] += variance * tail->end_end;
    ahead[GLOW][OUTPUT] += variance * tail->end_sum * blur->to_end;
    ahead[GLOW][SUM] += variance * tail->end_sum * blur->to_sum;
    ahead[OUTPUT][OUTPUT] += variance * tail->sum_sum * blur->to_end * blur->to_end;
    ahead[OUTPUT][SUM] += variance * tail->sum_sum * blur->to_end * blur->to_sum;
    ahead[SUM][SUM] += variance * tail->sum_sum * blur->to_sum * blur->to_sum;
}

/* Takes in the bin's sum. Only the upper triangle of `ahead` is read. */
static void observe(double (*ahead)[SIDES], struct kalman_step *step,
                    double (*covariance)[KALMAN_STATES])
{
    const double inverse = 1 / ahead[SUM][SUM];
    step->inverse_sigma = sqrt(inverse);
    for (size_t i = 0; i < KALMAN_STATES; i++) {
        step->gain[i] = ahead[i][SUM] * inverse;
        for (size_t j = i; j < KALMAN_STATES; j++)
            covariance[i][j] = covariance[j][i] = ahead[i][j] - step->gain[i] * ahead[j][SUM];
    }
}

/* The escapes lead their mean by the chance share times a random walk: space charge takes back more
 * and more of any early excess. */
void kalman_build(const struct bins *bins, const struct charge_noise *noise,
                  const struct flow *flow, struct kalman *kalman)
{
    const double sample_s = bins_sample_s(bins);
    const double decay = noise->wander > 0 ? sample_s / noise->wander_s : INFINITY;
    const double wander_gain = sqrt(-expm1(-2 * decay));
    /* The first stage is the more exact, so a lone pole takes that. */
    const double tail_s = noise->tail_s - noise->blur_s;
    const double last_s = noise->is_summed ? INFINITY : noise->blur_s;
    const double first_s = tail_s > 0 ? tail_s : last_s, second_s = tail_s > 0 ? last_s : 0;
    double covariance[KALMAN_STATES][KALMAN_STATES] = {[WANDER][WANDER] = noise->wander};
    double glow = 0, samples = 0, passed = 0, white_weight = 0;
    struct pole tail = {0}, blur = {0}, wander = {0};
    kalman->count = bins->count;
    kalman->plain_count = 0;
    for (size_t i = 0; i < bins->count; i++) {
        if (bins->exposure[i] != samples) {
            samples = bins->exposure[i];
            tail = amplifier_pole(first_s, sample_s, samples);
            blur = amplifier_pole(second_s, sample_s, samples);
            wander = make_pole(decay, wander_gain, samples);
            white_weight = 1 / sqrt(noise->white * samples);
        }
        const double charge = flow->charge[i], chance = flow->chance[i];
        struct kalman_step *step = &kalman->steps[i];
        *step = (struct kalman_step){
            tail.mean, blur.mean, wander.mean,
            i > 0 && chance < flow->chance[i - 1] ? chance / flow->chance[i - 1] - 1 : 0,
            stage_sum(&tail.mean, glow, charge)};
        glow = stage_end(&tail.mean, glow, charge);
        passed += charge;
        const double gain = noise->is_summed ? samples : 1;
        if (kalman->plain_count == i && noise->wander == 0 &&
            noise->per_signal * passed * gain * gain < NEGLIGIBLE_SHARE * noise->white * samples) {
            step->inverse_sigma = white_weight;
            kalman->plain_count = i + 1;
            continue;
        }

        double ahead[SIDES][SIDES];
        predict(step, covariance, ahead);
        const double shot = noise->shot * charge, own = shot * noise->regular * chance * chance;
        add_shot_noise(ahead, &tail, &blur.mean, own + shot * (1 - noise->regular), own);
        add_white_input(ahead, OUTPUT, &blur, noise->grain * step->light);
        add_white_input(ahead, WANDER, &wander, noise->wander * samples);
        ahead[SUM][SUM] += noise->white * samples;
        observe(ahead, step, covariance);
    }
}

/* Each bin waits for the one before, so the series take their turns within it. */
void kalman_whiten(const struct kalman *kalman, double (*series)[CHARGE_ROWS], size_t count)
{
    for (size_t j = 0; j < count; j++)
        for (size_t i = 0; i < kalman->plain_count; i++)
            series[j][i] *= kalman->steps[i].inverse_sigma;
    double states[CHARGE_SERIES][KALMAN_STATES] = {0}, next[SIDES];
    for (size_t i = kalman->plain_count; i < kalman->count; i++) {
        const struct kalman_step step = kalman->steps[i];
        for (size_t j = 0; j < count; j++) {
            advance(&step, states[j], 0, next);
            const double surprise = series[j][i] - next[SUM];
            for (size_t k = 0; k < KALMAN_STATES; k++)
                states[j][k] = next[k] + step.gain[k] * surprise;
            series[j][i] = surprise * step.inverse_sigma;
        }
    }
}

void kalman_respond(const struct kalman *kalman, const double *signal, double *output)
{
    double glow = 0, held = 0;
    for (size_t i = 0; i < kalman->count; i++) {
        const struct kalman_step *step = &kalman->steps[i];
        const double light = stage_sum(&step->tail, glow, signal[i]);
        output[i] = stage_sum(&step->blur, held, light);
        glow = stage_end(&step->tail, glow, signal[i]);
        held = stage_end(&step->blur, held, light);
    }
}

double kalman_kurtosis(const struct kalman_step *step, const struct charge_noise *noise,
                       double charge)
{
    const double scale = step->blur.to_sum * step->inverse_sigma;
    const double particle = noise->shot * step->tail.to_sum * scale, photon = noise->grain * scale;
    return 2 * (charge * pow(particle, 4) / noise->shot +
                (photon > 0 ? step->light * pow(photon, 4) / noise->grain : 0));
}
