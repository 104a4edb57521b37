#include "daemon/fit/charge/judge.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <math.h>

#define MAINS_SPREAD 0.01 /* Of its frequency. */

/* The spread, before any data, of the log odds of a share. */
#define SHARE_SPREAD 1.5
#define ESCAPE_SPREAD 0.2 /* The same, of the logarithm of one escape's charge. */

/* Shot noise below this share of the last bin's white noise cannot matter. */
#define LEAST_SHOT_SHARE 0.01
#define LEAST_WHITE_SHARE 1e-5 /* Of the last bin's signal, as a deviation. */

#define IDLE_GAIN 0.03 /* A step that gains less is no progress. */

enum {
    MOST_ITERATIONS = 150
};

static double log_odds(double share)
{
    return log(share / (1 - share));
}

/* Few bins hardly tell the kinds of shot noise apart. The escapes' own part should be the charge of
 * one escape, unless the data insist that the length is wrong. */
static double prior_cost(const struct noise_evidence *evidence, const struct charge_noise *noise)
{
    double cost = pow(log_odds(noise->regular) / SHARE_SPREAD, 2) / 2;
    if (noise->grain > 0)
        cost += pow(log_odds(noise->grain / noise->per_signal) / (2 * SHARE_SPREAD), 2) / 2;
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

/* The restricted likelihood, which allows for the scatter that fitted terms take up. A tail
 * shrinks the curve's terms, and must gain nothing by that. */
double judge_score(struct judge *judge, const struct charge_noise *noise)
{
    const struct noise_evidence *evidence = judge->evidence;
    struct charge_filter *filter = &judge->filter;
    filter_build(evidence->bins, noise, evidence->flow, filter);
    filter_add_curve(filter, evidence->expected);
    filter_residuals(filter, evidence->bins, evidence->expected->signal, judge->residuals);
    double cost = prior_cost(evidence, noise) + filter->hum_cost;
    for (size_t i = filter->kalman.count; i < filter->row_count; i++)
        cost += pow(judge->residuals[i], 2) / 2;
    double weight = NAN, log_weight = 0;
    for (size_t i = 0; i < filter->kalman.count; i++) {
        if (filter->kalman.steps[i].inverse_sigma != weight) {
            weight = filter->kalman.steps[i].inverse_sigma;
            log_weight = log(weight);
        }
        cost += judge->weights[i] * (pow(judge->residuals[i], 2) / 2 - log_weight);
    }
    for (size_t i = 0; i < STEADY_TERMS; i++) {
        const size_t k = steady_term(filter, i);
        const double size = filter->mixture[k][k] / (i < 2 ? 1 : filter->curve_sizes[i - 2]);
        cost += size > 0 ? judge->term_weights[i] * log(size) : 0;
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
    const struct noise_trial *start;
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
        noise.tail_s =
            fmin(noise.tail_s * exp(x[TAIL] / 2), evidence_longest_tail_s(judge->evidence));
    noise.blur_s =
        fmin(noise.blur_s * exp(x[BLUR]), evidence_longest_blur_s(judge->evidence, noise.tail_s));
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
    return judge_score(simplex->judge, &noise);
}

void judge_minimise(struct judge *judge, struct noise_trial *trial)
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
            if (gsl_multimin_fminimizer_minimum(minimiser) < best - IDLE_GAIN) {
                best = gsl_multimin_fminimizer_minimum(minimiser);
                idle = 0;
            }
        }
        trial->noise = moved(&simplex, gsl_multimin_fminimizer_x(minimiser));
        gsl_multimin_fminimizer_free(minimiser);
    }
    trial->cost = judge_score(judge, &trial->noise);
}

bool judge_prefers(const struct noise_trial *trial, const struct noise_trial *other)
{
    return trial->cost + trial->price < other->cost + other->price;
}

bool judge_freedom(struct judge *judge, struct noise_trial other, double price,
                   struct noise_trial *trial)
{
    other.price += price;
    judge_minimise(judge, &other);
    if (!judge_prefers(&other, trial))
        return false;
    *trial = other;
    return true;
}

/* A bin in which single particles stand out is far from Gaussian, and is given little say. */
void judge_prepare(const struct noise_evidence *evidence, const struct charge_noise *noise,
                   struct judge *judge)
{
    const struct bins *bins = evidence->bins;
    const size_t last = bins->count - 1;
    double output[CHARGE_BINS];
    judge->evidence = evidence;
    judge->span_s = bins->edge_s[bins->count] - bins->edge_s[0];
    filter_build(bins, noise, evidence->flow, &judge->filter);
    kalman_respond(&judge->filter.kalman, evidence->flow->charge, output);
    for (size_t i = 0; i < bins->count; i++) {
        const struct kalman_step *step = &judge->filter.kalman.steps[i];
        judge->weights[i] = 2 / (2 + kalman_kurtosis(step, noise, evidence->flow->charge[i]));
    }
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
    const double gain = noise->is_summed ? (double)bins->count * bins->exposure[last] : 1;
    judge->shot_per_white = LEAST_SHOT_SHARE * bins->exposure[last] / (gain * output[last]);
}
