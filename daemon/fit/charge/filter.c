#include "daemon/fit/charge/filter.h"

#include <complex.h>
#include <math.h>

/* The noise and the window's end are both taken from the bins that are fitted. In simulated shots
 * that adds about this factor to the variance of the fit. */
#define EXCESS_VARIANCE 1.14

static const size_t harmonic_orders[HUM_HARMONICS] = {1, 2, 3, 5};

enum {
    LEAD,
    OUTPUT,
    WANDER,
    SUM, /* Of a bin's samples: what is seen. */
    SIDES
};

/* What a bin does to a first-order state, and to the sum of that over its samples. */
struct pole {
    double kept, carried;             /* Of the state before. */
    double to_end, to_sum;            /* Of an input that is spread over the bin. */
    double end_end, end_sum, sum_sum; /* Their products, for an input of white noise. */
};

static double bins_sample_s(const struct bins *bins)
{
    return (bins->edge_s[1] - bins->edge_s[0]) / bins->exposure[0];
}

/* A state that loses the share 1 - exp(-decay) each sample, and takes its input times `gain`. */
static struct pole make_pole(double decay, double gain, double samples)
{
    const double m = samples, squared = gain * gain;
    if (m * decay < 1e-4)
        return (struct pole){1,
                             m,
                             gain,
                             gain * (m + 1) / 2,
                             squared,
                             squared * (m + 1) / 2,
                             squared * (m + 1) * (2 * m + 1) / 6};
    const double lost = -expm1(-decay), a = 1 - lost, all_lost = -expm1(-m * decay);
    const double powers = all_lost / lost;
    const double squares = all_lost * (2 - all_lost) / (lost * (1 + a));
    return (struct pole){
        1 - all_lost,
        a * powers,
        gain * powers / m,
        gain * (m - a * powers) / (lost * m),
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

/* The states at a bin's end and its sum, from the states at its start. */
static inline void advance(const struct filter_step *step, const double *state, double *next)
{
    const double change = step->lead_change * state[LEAD];
    next[LEAD] = state[LEAD] + change;
    next[OUTPUT] = step->kept * state[OUTPUT] + step->to_end * change;
    next[WANDER] = step->wander_kept * state[WANDER];
    next[SUM] = step->carried * state[OUTPUT] + step->wander_carried * state[WANDER] +
                step->to_sum * change;
}

static void add_white_input(double (*covariance)[SIDES], size_t state, const struct pole *pole,
                            double variance)
{
    covariance[state][state] += variance * pole->end_end;
    covariance[state][SUM] += variance * pole->end_sum;
    covariance[SUM][SUM] += variance * pole->sum_sum;
}

/* Takes in the bin's sum. Only the upper triangle of `ahead` is read. */
static void observe(double (*ahead)[SIDES], struct filter_step *step,
                    double (*covariance)[FILTER_STATES])
{
    const double inverse = 1 / ahead[SUM][SUM];
    step->inverse_sigma = sqrt(inverse);
    for (size_t i = 0; i < FILTER_STATES; i++) {
        step->gain[i] = ahead[i][SUM] * inverse;
        for (size_t j = i; j < FILTER_STATES; j++)
            covariance[i][j] = covariance[j][i] = ahead[i][j] - step->gain[i] * ahead[j][SUM];
    }
}

static void predict(const struct filter_step *step, double (*covariance)[FILTER_STATES],
                    double (*ahead)[SIDES])
{
    double half[FILTER_STATES][SIDES];
    for (size_t i = 0; i < FILTER_STATES; i++)
        advance(step, covariance[i], half[i]);
    for (size_t i = 0; i < SIDES; i++)
        advance(step, (double[]){half[LEAD][i], half[OUTPUT][i], half[WANDER][i]}, ahead[i]);
}

/* The escapes lead their mean by the chance share times a random walk: space charge takes back more
 * and more of any early excess. */
static void find_gains(const struct bins *bins, const struct charge_noise *noise,
                       const struct flow *flow, struct charge_filter *filter)
{
    const double sample_s = bins_sample_s(bins);
    const double decay = noise->wander > 0 ? sample_s / noise->wander_s : INFINITY;
    const double wander_gain = sqrt(-expm1(-2 * decay));
    double covariance[FILTER_STATES][FILTER_STATES] = {[WANDER][WANDER] = noise->wander};
    double output = 0, samples = 0;
    struct pole tail = {0}, wander = {0};
    for (size_t i = 0; i < filter->count; i++) {
        if (bins->exposure[i] != samples) {
            samples = bins->exposure[i];
            tail = amplifier_pole(noise->tail_s, sample_s, samples);
            wander = make_pole(decay, wander_gain, samples);
        }
        const double charge = flow->charge[i], chance = flow->chance[i];
        struct filter_step *step = &filter->steps[i];
        *step = (struct filter_step){tail.kept,
                                     tail.carried,
                                     tail.to_end,
                                     tail.to_sum,
                                     wander.kept,
                                     wander.carried,
                                     i ? fmin(chance / flow->chance[i - 1] - 1, 0) : 0};
        double ahead[SIDES][SIDES];
        predict(step, covariance, ahead);
        const double own = noise->shot * charge * noise->regular * chance * chance;
        ahead[LEAD][LEAD] += own;
        ahead[LEAD][OUTPUT] += own * tail.to_end;
        ahead[LEAD][SUM] += own * tail.to_sum;
        add_white_input(ahead, OUTPUT, &tail, own + noise->shot * charge * (1 - noise->regular));
        add_white_input(ahead, WANDER, &wander, noise->wander * samples);
        ahead[SUM][SUM] +=
            noise->white * samples + noise->grain * (tail.carried * output + tail.to_sum * charge);
        output = tail.kept * output + tail.to_end * charge;
        observe(ahead, step, covariance);
    }
}

static void whiten(const struct charge_filter *filter, double *values)
{
    double state[FILTER_STATES] = {0}, next[SIDES];
    for (size_t i = 0; i < filter->count; i++) {
        const struct filter_step *step = &filter->steps[i];
        advance(step, state, next);
        const double surprise = values[i] - next[SUM];
        for (size_t k = 0; k < FILTER_STATES; k++)
            state[k] = next[k] + step->gain[k] * surprise;
        values[i] = surprise * step->inverse_sigma;
    }
    for (size_t i = filter->count; i < filter->row_count; i++)
        values[i] = 0;
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static void project(const struct charge_filter *filter, double *values, double *parts)
{
    for (size_t k = 0; k < filter->term_count; k++) {
        parts[k] = dot(values, filter->basis[k], filter->row_count);
        for (size_t i = 0; i < filter->row_count; i++)
            values[i] -= parts[k] * filter->basis[k][i];
    }
}

/* The next entry of the basis holds the term, whitened. */
static void take_term(struct charge_filter *filter)
{
    const size_t index = filter->term_count;
    double *term = filter->basis[index], *parts = filter->mixture[index];
    project(filter, term, parts);
    const double square = dot(term, term, filter->row_count);
    parts[index] = square > 1e-18 * dot(parts, parts, index) ? sqrt(square) : 0;
    const double scale = parts[index] > 0 ? 1 / parts[index] : 0;
    for (size_t i = 0; i < filter->row_count; i++)
        term[i] *= scale;
    filter->term_count++;
}

/* Two terms for each of `count` multiples of a frequency, of the given amplitudes. */
static void make_tones(const struct bins *bins, double origin_s, double rad_per_s, size_t count,
                       const double *amplitudes, double (*terms)[CHARGE_ROWS])
{
    const double rad_per_sample = rad_per_s * bins_sample_s(bins);
    double complex before[HUM_HARMONICS] = {0};
    for (size_t i = 0; i <= bins->count; i++) {
        const double phase = rad_per_s * (bins->edge_s[i] - origin_s);
        const double complex turn = cos(phase) + I * sin(phase);
        double complex now = turn;
        for (size_t k = 0, order = 1; k < count; k++) {
            for (; order < harmonic_orders[k]; order++)
                now *= turn;
            const double complex sum =
                (now - before[k]) * (amplitudes[k] / ((double)order * rad_per_sample));
            before[k] = now;
            if (i > 0) {
                terms[2 * k][i - 1] = creal(sum);
                terms[2 * k + 1][i - 1] = cimag(sum);
            }
        }
    }
}

/* Returns their number. */
static size_t make_terms(const struct bins *bins, const struct charge_noise *noise, double origin_s,
                         double (*terms)[CHARGE_ROWS])
{
    for (size_t i = 0; i < bins->count; i++) {
        terms[0][i] = bins->exposure[i];
        terms[1][i] = bins->exposure[i] * ((bins->edge_s[i] + bins->edge_s[i + 1]) / 2 - origin_s);
    }
    size_t count = 2;
    if (noise->hum > 0) {
        double amplitudes[HUM_HARMONICS] = {noise->hum};
        for (size_t k = 1; k < HUM_HARMONICS; k++)
            amplitudes[k] = noise->hum * noise->hum_harmonics * 3 / (double)harmonic_orders[k];
        make_tones(bins, origin_s, noise->hum_rad_per_s, HUM_HARMONICS, amplitudes, terms + count);
        count += 2 * (size_t)HUM_HARMONICS;
    }
    for (size_t tone = 0; tone < noise->tone_count; tone++, count += 2)
        make_tones(bins, origin_s, noise->tones_rad_per_s[tone], 1, &(double){1}, terms + count);
    return count;
}

void filter_build(const struct bins *bins, const struct charge_noise *noise,
                  const struct flow *flow, struct charge_filter *filter)
{
    const size_t hum_terms = noise->hum > 0 ? 2 * HUM_HARMONICS : 0;
    filter->count = bins->count;
    filter->row_count = bins->count + hum_terms;
    filter->term_count = 0;
    filter->hum_cost = 0;
    find_gains(bins, noise, flow, filter);
    const size_t count = make_terms(bins, noise, bins->last.time_s, filter->basis);
    for (size_t k = 0; k < count; k++) {
        const bool is_hum = k >= 2 && k < 2 + hum_terms;
        whiten(filter, filter->basis[k]);
        if (is_hum)
            filter->basis[k][filter->count + k - 2] = 1;
        take_term(filter);
        filter->hum_cost += is_hum ? log(fmax(filter->mixture[k][k], 1)) : 0;
    }
}

void filter_respond(const struct charge_filter *filter, const double *signal, double *output)
{
    double state = 0;
    for (size_t i = 0; i < filter->count; i++) {
        const struct filter_step *step = &filter->steps[i];
        output[i] = step->carried * state + step->to_sum * signal[i];
        state = step->kept * state + step->to_end * signal[i];
    }
}

void filter_add_curve(struct charge_filter *filter, const struct expectation *expected)
{
    const double *const slopes[CURVE_TERMS] = {expected->signal, expected->by_u,
                                               expected->by_thermal};
    for (size_t k = 0; k < CURVE_TERMS; k++) {
        filter_respond(filter, slopes[k], filter->basis[filter->term_count]);
        whiten(filter, filter->basis[filter->term_count]);
        take_term(filter);
    }
}

static void find_misfit(const struct charge_filter *filter, const struct bins *bins,
                        const double *signal, double *residuals, double *parts)
{
    filter_respond(filter, signal, residuals);
    for (size_t i = 0; i < filter->count; i++)
        residuals[i] = bins->counts[i] - residuals[i];
    whiten(filter, residuals);
    project(filter, residuals, parts);
}

void filter_residuals(const struct charge_filter *filter, const struct bins *bins,
                      const double *signal, double *residuals)
{
    double parts[CHARGE_TERMS + CURVE_TERMS];
    find_misfit(filter, bins, signal, residuals, parts);
}

void filter_cost(const struct charge_filter *filter, const struct bins *bins,
                 const struct expectation *expected, struct cost *cost)
{
    const double *const slopes[CURVE_TERMS] = {[LOG_THERMAL] = expected->by_thermal,
                                               [LAST_U] = expected->by_u,
                                               [LOG_SCALE] = expected->signal};
    double residuals[CHARGE_ROWS], columns[CURVE_TERMS][CHARGE_ROWS];
    double parts[CHARGE_TERMS + CURVE_TERMS];
    filter_residuals(filter, bins, expected->signal, residuals);
    *cost = (struct cost){dot(residuals, residuals, filter->row_count) / (2 * EXCESS_VARIANCE)};
    for (size_t i = 0; i < CURVE_TERMS; i++) {
        filter_respond(filter, slopes[i], columns[i]);
        whiten(filter, columns[i]);
        project(filter, columns[i], parts);
        cost->gradient[i] = -dot(columns[i], residuals, filter->row_count) / EXCESS_VARIANCE;
        for (size_t j = 0; j <= i; j++)
            cost->information[i][j] = cost->information[j][i] =
                dot(columns[i], columns[j], filter->row_count) / EXCESS_VARIANCE;
    }
}

void filter_fit_terms(const struct charge_filter *filter, const struct bins *bins,
                      const double *signal, double sizes[CHARGE_TERMS])
{
    double residuals[CHARGE_ROWS], parts[CHARGE_TERMS + CURVE_TERMS];
    find_misfit(filter, bins, signal, residuals, parts);
    for (size_t k = filter->term_count; k-- > 0;) {
        const double size = filter->mixture[k][k] > 0 ? parts[k] / filter->mixture[k][k] : 0;
        for (size_t j = 0; j < k; j++)
            parts[j] -= size * filter->mixture[k][j];
        if (k < CHARGE_TERMS)
            sizes[k] = size;
    }
}

void filter_baseline(const struct charge_filter *filter, const struct bins *bins,
                     const struct charge_noise *noise, const double *signal,
                     const struct bins *other, double *baseline)
{
    double sizes[CHARGE_TERMS] = {0}, terms[CHARGE_TERMS][CHARGE_ROWS];
    filter_fit_terms(filter, bins, signal, sizes);
    const size_t count = make_terms(other, noise, bins->last.time_s, terms);
    for (size_t i = 0; i < other->count; i++) {
        baseline[i] = 0;
        for (size_t k = 0; k < count; k++)
            baseline[i] += sizes[k] * terms[k][i];
    }
}
