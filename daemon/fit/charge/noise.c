#include "daemon/fit/charge/noise.h"

#include <complex.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <math.h>

/* What each freedom must gain, in log likelihood. A tone is the best of a hundred tries. */
#define TONE_GAIN 8.0
#define HUM_GAIN 1.0
#define WANDER_GAIN 2.0
#define TAIL_GAIN 1.5
#define GRAIN_GAIN 4.0

/* The mains are at 50 or 60 Hz to within this share. Their harmonics may hide in a short lead-in.
 */
#define MAINS_STEP_RAD_PER_S (2 * M_PI * 10)
#define MAINS_SPREAD 0.01
#define LEAST_HARMONICS 0.1
#define MOST_SLOWNESS 30.0
#define SURE_DRIFT_SIGMAS 4.0

/* The spread, before any data, of the log odds of a share. */
#define SHARE_SPREAD 1.5
#define ESCAPE_SPREAD 0.2 /* The same, of the logarithm of one escape's charge. */

/* Shot noise below this share of the last bin's white noise cannot matter. */
#define LEAST_SHOT_SHARE 0.01
#define LEAST_WHITE_SHARE 1e-5 /* Of the last bin's signal, as a deviation. */

enum {
    STEADY_TERMS = 2 + CURVE_TERMS,
    MOST_ITERATIONS = 150,
    TRIES_PER_CYCLE = 4, /* Frequencies, for each further cycle over the bins. */
};

enum variable {
    WHITE,
    PER_SIGNAL,
    REGULAR_ODDS,
    GRAIN_ODDS,
    TAIL,
    WANDER,
    WANDER_TIME,
    HUM,
    HUM_HARMONIC_SHARE,
    HUM_PHASE,
    FIRST_TONE,
    VARIABLES = FIRST_TONE + CHARGE_TONES
};

#define BIT(variable) (1U << (variable))

struct judge {
    const struct noise_evidence *evidence;
    double weights[CHARGE_BINS], term_weights[STEADY_TERMS];
    double span_s, least_white, shot_per_white, most_shot, least_hum;
    struct charge_filter filter;
    double residuals[CHARGE_ROWS]; /* Of the last noise that was scored. */
};

struct trial {
    struct charge_noise noise;
    unsigned free;
    double cost, price;
};

double noise_kurtosis(const struct charge_noise *noise, const struct filter_step *step,
                      double charge)
{
    const double pulse = (noise->shot * step->to_sum + noise->grain) * step->inverse_sigma;
    return 2 * charge / noise->per_signal * pow(pulse, 4);
}

static double log_odds(double share)
{
    return log(share / (1 - share));
}

/* Few bins hardly tell the kinds of shot noise apart. Grain is rare, and the part that is the
 * escapes' own should be the charge of one escape, unless the data insist that the length is wrong.
 */
static double prior_cost(const struct noise_evidence *evidence, const struct charge_noise *noise)
{
    double cost = pow(log_odds(noise->regular) / SHARE_SPREAD, 2) / 2;
    if (noise->grain > 0)
        cost += GRAIN_GAIN * sqrt(noise->grain / noise->per_signal);
    if (evidence->charge_per_escape > 0) {
        const double ratio = noise->regular * noise->per_signal / evidence->charge_per_escape;
        cost += 2 * log1p(pow(log(ratio) / ESCAPE_SPREAD, 2) / 3);
    }
    return cost;
}

/* The terms that are always fitted: level, drift, and the curve's, which come last. */
static size_t steady_term(const struct charge_filter *filter, size_t index)
{
    return index < 2 ? index : filter->term_count - STEADY_TERMS + index;
}

/* The restricted likelihood, which allows for the scatter that fitted terms take up. */
static double score(struct judge *judge, const struct charge_noise *noise)
{
    const struct noise_evidence *evidence = judge->evidence;
    struct charge_filter *filter = &judge->filter;
    filter_build(evidence->bins, noise, evidence->flow, filter);
    filter_add_curve(filter, evidence->expected);
    filter_residuals(filter, evidence->bins, evidence->expected->signal, judge->residuals);
    double cost = prior_cost(evidence, noise) + filter->hum_cost;
    for (size_t i = filter->count; i < filter->row_count; i++)
        cost += pow(judge->residuals[i], 2) / 2;
    for (size_t i = 0; i < filter->count; i++)
        cost += judge->weights[i] *
                (pow(judge->residuals[i], 2) / 2 - log(filter->steps[i].inverse_sigma));
    for (size_t i = 0; i < STEADY_TERMS; i++) {
        const size_t k = steady_term(filter, i);
        cost += filter->mixture[k][k] > 0 ? judge->term_weights[i] * log(filter->mixture[k][k]) : 0;
    }
    return isfinite(cost) ? cost : 1e300; /* GSL aborts on anything else. */
}

static double clamp(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
}

static double shift_share(double share, double step)
{
    return 1 / (1 + exp(-clamp(log_odds(share) + step, -8, 8)));
}

struct simplex {
    struct judge *judge;
    const struct trial *start;
};

/* Steps are logarithmic, but for a tone's, which is in radians over the bins. */
static struct charge_noise moved(const struct simplex *simplex, const gsl_vector *place)
{
    const struct judge *judge = simplex->judge;
    double x[VARIABLES] = {0};
    for (size_t i = 0, used = 0; i < VARIABLES; i++)
        if (simplex->start->free & BIT(i))
            x[i] = clamp(gsl_vector_get(place, used++), -30, 30);
    struct charge_noise noise = simplex->start->noise;
    const double grain_share =
        noise.grain > 0 ? shift_share(noise.grain / noise.per_signal, 2 * x[GRAIN_ODDS]) : 0;
    noise.white = fmax(noise.white * exp(x[WHITE]), judge->least_white);
    noise.per_signal = clamp(noise.per_signal * exp(x[PER_SIGNAL]),
                             judge->shot_per_white * noise.white, judge->most_shot);
    noise.grain = grain_share * noise.per_signal;
    noise.shot = noise.per_signal - noise.grain;
    noise.regular = shift_share(noise.regular, x[REGULAR_ODDS]);
    if (simplex->start->free & BIT(TAIL))
        noise.tail_s = fmin(noise.tail_s * exp(x[TAIL] / 2), judge->evidence->longest_tail_s);
    noise.wander *= exp(x[WANDER]);
    noise.wander_s = clamp(noise.wander_s * exp(x[WANDER_TIME]), noise.bin_s / 4, judge->span_s);
    if (noise.hum > 0) {
        const double mains_rad_per_s =
            MAINS_STEP_RAD_PER_S * round(noise.hum_rad_per_s / MAINS_STEP_RAD_PER_S);
        noise.hum = fmax(noise.hum * exp(x[HUM]), judge->least_hum);
        noise.hum_harmonics =
            clamp(noise.hum_harmonics * exp(x[HUM_HARMONIC_SHARE]), LEAST_HARMONICS, 3);
        noise.hum_rad_per_s =
            clamp(noise.hum_rad_per_s + x[HUM_PHASE] / (4 * judge->span_s),
                  (1 - MAINS_SPREAD) * mains_rad_per_s, (1 + MAINS_SPREAD) * mains_rad_per_s);
    }
    for (size_t i = 0; i < noise.tone_count; i++)
        noise.tones_rad_per_s[i] =
            fmax(noise.tones_rad_per_s[i] + x[FIRST_TONE + i] / judge->span_s, 1 / judge->span_s);
    return noise;
}

static double score_at(const gsl_vector *place, void *context)
{
    const struct simplex *simplex = context;
    const struct charge_noise noise = moved(simplex, place);
    return score(simplex->judge, &noise);
}

static void minimise(struct judge *judge, struct trial *trial)
{
    const size_t size = (size_t)__builtin_popcount(trial->free);
    double zeros[VARIABLES] = {0}, ones[VARIABLES];
    for (size_t i = 0; i < size; i++)
        ones[i] = 1;
    const gsl_vector_view place = gsl_vector_view_array(zeros, size);
    const gsl_vector_view steps = gsl_vector_view_array(ones, size);
    struct simplex simplex = {judge, trial};
    gsl_multimin_function function = {score_at, size, &simplex};
    gsl_multimin_fminimizer *minimiser =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, size);
    if (minimiser) {
        int status =
            gsl_multimin_fminimizer_set(minimiser, &function, &place.vector, &steps.vector);
        double best = INFINITY;
        for (size_t i = 0, idle = 0;
             status == GSL_SUCCESS && i < MOST_ITERATIONS && idle < 4 * size; i++, idle++) {
            status = gsl_multimin_fminimizer_iterate(minimiser);
            if (gsl_multimin_fminimizer_minimum(minimiser) < best - 0.03) {
                best = gsl_multimin_fminimizer_minimum(minimiser);
                idle = 0;
            }
        }
        trial->noise = moved(&simplex, gsl_multimin_fminimizer_x(minimiser));
        gsl_multimin_fminimizer_free(minimiser);
    }
    trial->cost = score(judge, &trial->noise);
}

static bool is_better(const struct trial *trial, const struct trial *other)
{
    return trial->cost + trial->price < other->cost + other->price;
}

/* Takes `other`, which has a further freedom, if that gains its price. */
static bool try_freedom(struct judge *judge, struct trial other, double price, struct trial *trial)
{
    other.price += price;
    minimise(judge, &other);
    if (!is_better(&other, trial))
        return false;
    *trial = other;
    return true;
}

/* The highest peak of the residuals' periodogram; 0 if it is too low to be worth a fit. */
static double propose_tone_rad_per_s(struct judge *judge, const struct charge_noise *noise)
{
    const struct bins *bins = judge->evidence->bins;
    const double step_rad_per_s = 2 * M_PI / (TRIES_PER_CYCLE * judge->span_s);
    double complex turns[CHARGE_BINS], terms[CHARGE_BINS];
    double variance = 0, best_power = 0.75 * TONE_GAIN, best_rad_per_s = 0;
    const size_t tries =
        (size_t)(TRIES_PER_CYCLE * fmin(judge->span_s / noise->bin_s, 4 * CHARGE_BINS) / 2);
    score(judge, noise);
    for (size_t i = 0; i < bins->count; i++) {
        const double middle_s = (bins->edge_s[i] + bins->edge_s[i + 1]) / 2 - bins->edge_s[0];
        const double weight =
            judge->weights[i] * bins->exposure[i] * judge->filter.steps[i].inverse_sigma;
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

static bool try_tone(struct judge *judge, struct trial *trial)
{
    struct trial other = *trial;
    const size_t index = other.noise.tone_count++;
    if (index == CHARGE_TONES || judge->evidence->bins->count < 8 * other.noise.tone_count + 16)
        return false;
    other.noise.tones_rad_per_s[index] = propose_tone_rad_per_s(judge, &trial->noise);
    if (other.noise.tones_rad_per_s[index] == 0)
        return false;
    const unsigned tones = (BIT(index + 1) - 1) << FIRST_TONE, free = trial->free;
    other.free = BIT(WHITE) | tones;
    if (!try_freedom(judge, other, TONE_GAIN, trial))
        return false;
    minimise(judge, trial); /* The valley is narrow, and a simplex stalls in it. */
    trial->free = free | tones;
    return true;
}

/* Within a fraction of a period hum shows only as a drift, but its curve would pass for the
 * plasma's foot. So a drift counts as the hum that would give it, whatever that gains. */
static void try_hum(struct judge *judge, struct trial *trial)
{
    const struct noise_evidence *evidence = judge->evidence;
    double terms[CHARGE_TERMS] = {0};
    score(judge, &trial->noise);
    filter_fit_terms(&judge->filter, evidence->bins, evidence->expected->signal, terms);
    const bool drifts = fabs(terms[1]) * judge->filter.mixture[1][1] > SURE_DRIFT_SIGMAS &&
                        judge->span_s * 5 * MAINS_STEP_RAD_PER_S < 2 * M_PI;
    judge->least_hum = drifts ? fabs(terms[1]) / (5 * MAINS_STEP_RAD_PER_S) : 0;

    /* The sizes that would explain most of the scatter, and little of it. */
    const double slowness = fmax(pow(judge->span_s * 5 * MAINS_STEP_RAD_PER_S / 5, -2), 1);
    const double most =
        sqrt(trial->noise.white / evidence->bins->exposure[evidence->bins->count - 1]) *
        fmin(slowness, MOST_SLOWNESS);
    struct trial best = {.cost = INFINITY};
    for (int i = 0; i < 4; i++) {
        struct trial other = *trial;
        other.noise.hum = fmax(i < 2 ? most : most / 5, judge->least_hum);
        other.noise.hum_harmonics = 2 * LEAST_HARMONICS;
        other.noise.hum_rad_per_s = (5 + i % 2) * MAINS_STEP_RAD_PER_S;
        other.cost = score(judge, &other.noise);
        best = other.cost < best.cost ? other : best;
    }
    if (!drifts && !(best.cost + HUM_GAIN < trial->cost))
        return;
    const unsigned hum = BIT(HUM) | BIT(HUM_HARMONIC_SHARE) |
                         (judge->span_s * best.noise.hum_rad_per_s > M_PI ? BIT(HUM_PHASE) : 0);
    best.free = BIT(WHITE) | hum;
    minimise(judge, &best);
    struct trial other = best;
    other.noise.hum_rad_per_s =
        (11 - round(best.noise.hum_rad_per_s / MAINS_STEP_RAD_PER_S)) * MAINS_STEP_RAD_PER_S;
    if (judge->span_s * MAINS_STEP_RAD_PER_S < M_PI)
        try_freedom(judge, other, 0, &best);
    best.free = trial->free | hum;
    best.price += HUM_GAIN;
    *trial = best;
}

static void try_wander(struct judge *judge, struct trial *trial)
{
    double products = 0, squares = 0, count = 0;
    score(judge, &trial->noise);
    for (size_t i = 1; i < judge->filter.count; i++) {
        products += judge->weights[i] * judge->residuals[i] * judge->residuals[i - 1];
        squares += judge->weights[i] * judge->residuals[i] * judge->residuals[i];
        count += judge->weights[i];
    }
    const double correlation = products / squares;
    if (!(correlation * sqrt(count) > 1))
        return;
    struct trial other = *trial;
    other.noise.wander = correlation * other.noise.white / judge->evidence->bins->exposure[0];
    other.noise.white *= 1 - fmin(correlation, 0.9);
    other.noise.wander_s = other.noise.bin_s / (1 - fmin(correlation, 0.9));
    other.free |= BIT(WANDER) | BIT(WANDER_TIME);
    try_freedom(judge, other, WANDER_GAIN, trial);
}

static void try_tail(struct judge *judge, struct trial *trial)
{
    struct trial other = *trial;
    other.noise.tail_s = fmin(other.noise.bin_s / 2, judge->evidence->longest_tail_s);
    other.free = BIT(PER_SIGNAL) | BIT(REGULAR_ODDS) | BIT(TAIL);
    const unsigned free = trial->free;
    if (try_freedom(judge, other, TAIL_GAIN, trial))
        trial->free |= free;
}

/* A bin in which single particles stand out is far from Gaussian, and is given little say. */
static void prepare(const struct noise_evidence *evidence, const struct charge_noise *noise,
                    struct judge *judge)
{
    const struct bins *bins = evidence->bins;
    const size_t last = bins->count - 1;
    double output[CHARGE_BINS];
    judge->evidence = evidence;
    judge->span_s = bins->edge_s[bins->count] - bins->edge_s[0];
    filter_build(bins, noise, evidence->flow, &judge->filter);
    filter_respond(&judge->filter, evidence->flow->charge, output);
    for (size_t i = 0; i < bins->count; i++)
        judge->weights[i] =
            1 / (1 + noise_kurtosis(noise, &judge->filter.steps[i], evidence->flow->charge[i]) / 2);
    filter_add_curve(&judge->filter, evidence->expected);
    for (size_t k = 0; k < STEADY_TERMS; k++) {
        const double *term = judge->filter.basis[steady_term(&judge->filter, k)];
        judge->term_weights[k] = 0;
        for (size_t i = 0; i < bins->count; i++)
            judge->term_weights[k] += judge->weights[i] * term[i] * term[i];
    }
    judge->most_shot = judge->least_hum = 0;
    for (size_t i = 0; i < bins->count; i++)
        judge->most_shot += evidence->flow->charge[i];
    judge->least_white = pow(LEAST_WHITE_SHARE * output[last], 2) / bins->exposure[last];
    const double gain = isinf(noise->tail_s) ? (double)bins->count * bins->exposure[last] : 1;
    judge->shot_per_white = LEAST_SHOT_SHARE * bins->exposure[last] / (gain * output[last]);
}

static unsigned sizes(const struct charge_noise *noise)
{
    return BIT(WHITE) | BIT(PER_SIGNAL) | (noise->grain > 0 ? BIT(GRAIN_ODDS) : 0);
}

void noise_measure_roughly(const struct noise_evidence *evidence, struct charge_noise *noise)
{
    struct judge judge;
    struct trial trial = {*noise, sizes(noise)};
    prepare(evidence, noise, &judge);
    minimise(&judge, &trial);
    *noise = trial.noise;
}

/* Wander would hide tones, and a few tones can mimic wander, so each is also tried first. */
void noise_measure(const struct noise_evidence *evidence, struct charge_noise *noise)
{
    struct judge judge;
    prepare(evidence, noise, &judge);
    const bool seeks_tail = !evidence->has_stated_tail && isfinite(noise->tail_s);
    struct trial plain = {*noise, sizes(noise) | BIT(REGULAR_ODDS)};
    plain.noise.tone_count = 0;
    plain.noise.wander = plain.noise.hum = 0;
    plain.noise.tail_s = seeks_tail ? 0 : noise->tail_s;
    minimise(&judge, &plain);
    if (seeks_tail)
        try_tail(&judge, &plain);

    struct trial best = plain;
    try_hum(&judge, &best);
    while (try_tone(&judge, &best))
        continue;
    if (best.noise.tone_count > 0 || best.noise.hum > 0) {
        minimise(&judge, &best);
        try_wander(&judge, &best);
    }
    try_wander(&judge, &plain);
    if (is_better(&plain, &best) && judge.least_hum == 0)
        best = plain;
    if (seeks_tail && best.noise.tail_s == 0 && best.price > 0)
        try_tail(&judge, &best);
    *noise = best.noise;
}
