#include "tools/cli/calibrate/mean_curve.h"

#include <stdlib.h>

#include "daemon/fit/detector/detected.h"
#include "proto/memory.h"
#include "tools/cli/calibrate/evenness.h"

#define LEAST_VARIANCE_SHARE 0.15
#define CHARGE_NOISE_SHARE 0.02 /* Of the last bin's variance, for the amplifier's own. */
#define SETTLED_SIGMAS 0.02

enum {
    LOG_THERMAL = SHARED_TERMS,
    CENTRE,
    MOST_ROUNDS = 40
};

static void expect(const struct warm_shot *shot, const struct mean_curve *fit,
                   const double terms[MOST_TERMS], double *plasma, double *expected)
{
    const struct evenness evenness = evenness_of(shot, sqrt(fit->priors[SQUARED_TAIL].value));
    struct model model = shot->model;
    model.response.decay_V = sqrt(fmax(terms[SQUARED_TAIL], 0)) * shot->speed_V_per_s;
    model.response.halving_particles = terms[FADING] > 0 ? 1 / terms[FADING] : 0;
    model.response.apply = detected_curve;
    const double thermal_V = exp(terms[LOG_THERMAL]);
    const struct parameters parameters = {thermal_V, terms[CENTRE] + model.response.decay_V,
                                          exp(terms[LOG_YIELD]) *
                                              model_cylinder_counts(&model, thermal_V)};
    struct shape shape;
    model_shape(&model, &parameters, &shape);
    double above = shape_counts_above(&shape, shot->bins[0].high_V);
    for (size_t i = 0; i < shot->bin_count; i++) {
        const double duration_s = bin_duration_s(&shot->bins[i]);
        const double below = shape_counts_above(&shape, shot->bins[i].low_V);
        plasma[i] = fmax(below - above, 0);
        above = below;
        const double all = plasma[i] + fit->dark_per_s * duration_s;
        const double escapes_per_s = plasma[i] / exp(terms[LOG_YIELD]) / duration_s;
        const double share = fit->has_even_escapes
                                 ? evenness_pairs(evenness, escapes_per_s, 0, terms[LOST_TIME])
                                 : 1;
        const double lost_s = share * terms[LOST_TIME];
        expected[i] = all > 0 ? all / fmax(1 + lost_s * all / duration_s, 0.3) : 0;
    }
}

static double term_in_use(const struct mean_curve *fit, int term)
{
    return fit->priors[term].error == 0 ? fit->priors[term].value : fit->terms[term].value;
}

/* A shot's centre is that of its delayed curve, which hardly moves with the tail. */
static void gather_terms(const struct warm_shot *shot, const struct mean_curve *fit,
                         double terms[MOST_TERMS])
{
    for (int k = 0; k < SHARED_TERMS; k++)
        terms[k] = term_in_use(fit, k);
    terms[LOG_THERMAL] = log(shot->parameters.thermal_V);
    terms[CENTRE] = shot->parameters.centre_V;
}

static void find_steps(const struct warm_shot *shot, double steps[MOST_TERMS])
{
    const double thermal_s = warm_shot_thermal_s(shot);
    steps[LOG_YIELD] = steps[LOG_THERMAL] = 1e-4;
    steps[LOST_TIME] = 1e-3 * thermal_s / shot->parameters.cylinder_counts;
    steps[SQUARED_TAIL] = pow(0.2 * thermal_s, 2);
    steps[FADING] = 0.02 / warm_shot_cylinder(shot);
    steps[CENTRE] = 1e-4 * shot->parameters.thermal_V;
}

/* Each escape delays the next, so past the bend they vary much less than Poisson counts. */
static double variance_of(const struct warm_shot *shot, const struct shot_bin *bin, double yield,
                          double spacing_s, double fano)
{
    const double chance = fmax(1 - spacing_s * bin->plasma / yield / bin_duration_s(bin), 0);
    if (readout_is_charge(shot->readout))
        return yield * (bin->plasma + CHARGE_NOISE_SHARE * shot->bins[shot->bin_count - 1].plasma);
    const double share = fmax(fano - yield * (1 - chance * chance), LEAST_VARIANCE_SHARE * fano);
    const double hidden = fmax(bin->restored - bin->counts, 0);
    return share * bin->plasma + fano * (bin->dark + hidden) + fano * fano;
}

/* The shot's equations, with its own two terms fitted. It brings its bins up to date. */
static struct equations linearise(struct warm_shot *shot, const struct mean_curve *fit)
{
    double terms[MOST_TERMS], steps[MOST_TERMS];
    double plasma[MOST_SHOT_BINS], expected[MOST_SHOT_BINS], moved[MOST_TERMS][MOST_SHOT_BINS];
    gather_terms(shot, fit, terms);
    const double yield = exp(terms[LOG_YIELD]), spacing_s = warm_shot_spacing_s(shot);
    shot->parameters.cylinder_counts = yield * warm_shot_cylinder(shot);
    find_steps(shot, steps);
    for (int k = 0; k < MOST_TERMS; k++) {
        terms[k] += steps[k];
        expect(shot, fit, terms, plasma, moved[k]);
        terms[k] -= steps[k];
    }
    gather_terms(shot, fit, terms);
    expect(shot, fit, terms, plasma, expected);
    for (size_t i = 0; i < shot->bin_count; i++) {
        struct shot_bin *bin = &shot->bins[i];
        bin->plasma = plasma[i];
        bin->dark = fit->dark_per_s * bin_duration_s(bin);
        bin->fitted = expected[i] * (bin->restored > 0 ? bin->counts / bin->restored : 1);
    }
    struct equations equations = {0};
    for (size_t i = 1; i < shot->bin_count; i++) {
        const struct shot_bin *bin = &shot->bins[i];
        struct observation row = {.value = bin->restored - expected[i],
                                  .weight =
                                      1 / variance_of(shot, bin, yield, spacing_s, fit->fano)};
        for (int k = 0; k < MOST_TERMS; k++)
            row.terms[k] = (moved[k][i] - expected[i]) / steps[k];
        equations_add(&equations, &row);
    }
    equations_fit(&equations, LOG_THERMAL);
    equations_fit(&equations, CENTRE);
    return equations;
}

static void fit_dark(const struct shot_set *shots, struct mean_curve *fit)
{
    double plasma = 0;
    fit->dark_counts = fit->dark_exposure_s = 0;
    for (size_t i = 0; i < shots->count; i++) {
        const struct shot_bin *first = &shots->each[i]->bins[0];
        fit->dark_counts += first->restored;
        fit->dark_exposure_s += bin_duration_s(first);
        plasma += first->plasma;
    }
    if (fit->dark_exposure_s < (double)shots->count * warm_shot_thermal_s(shots->each[0]))
        fit->dark_exposure_s = 0;
    if (!fit->holds_dark && fit->dark_exposure_s > 0)
        fit->dark_per_s = fmax(fit->dark_counts - plasma, 0) / fit->dark_exposure_s;
}

void mean_curve_begin(const struct shot_set *shots, struct mean_curve *fit)
{
    double counts = 0, escapes = 0;
    FOR_EACH_BIN (shots, shot, bin)
        bin->restored = bin->counts;
    fit_dark(shots, fit);
    for (size_t i = 0; i < shots->count; i++) {
        struct warm_shot *shot = shots->each[i];
        double plasma[MOST_SHOT_BINS], expected[MOST_SHOT_BINS];
        const double terms[MOST_TERMS] = {
            [LOG_THERMAL] = log(shot->parameters.thermal_V), [CENTRE] = shot->parameters.centre_V};
        expect(shot, fit, terms, plasma, expected);
        for (size_t k = 1; k < shot->bin_count; k++) {
            counts += shot->bins[k].counts - fit->dark_per_s * bin_duration_s(&shot->bins[k]);
            escapes += plasma[k];
        }
    }
    for (int k = 0; k < SHARED_TERMS; k++)
        fit->terms[k] = fit->priors[k];
    fit->terms[LOG_YIELD].value = log(counts / escapes);
}

static double limited(double step, double most)
{
    return fmin(fmax(step, -most), most);
}

/* Returns the largest step, in standard errors. */
static double move_shot(struct warm_shot *shot, const struct equations *equations,
                        const double shared_steps[SHARED_TERMS])
{
    double steps[2], largest = 0;
    for (int own = 0; own < 2; own++) {
        const struct estimate alone = equations_estimate(equations, LOG_THERMAL + own);
        steps[own] = alone.value;
        for (int k = 0; k < SHARED_TERMS; k++)
            steps[own] -= equations->sums[LOG_THERMAL + own][k] * shared_steps[k];
        largest = fmax(largest, fabs(steps[own]) / alone.error);
    }
    shot->parameters.centre_V += limited(steps[1], shot->parameters.thermal_V);
    shot->parameters.thermal_V *= exp(limited(steps[0], 0.3));
    return largest;
}

/* Noise beyond that expected shows in the bins' residuals, or between the shots' yields. */
static double find_noise(const struct shot_set *shots, const struct equations *each,
                         struct mean_curve *fit)
{
    double chi_squared = 0, freedom = 0, weights = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < shots->count; i++) {
        struct equations own = each[i];
        equations_fit(&own, LOG_YIELD);
        const struct estimate yield = equations_estimate(&own, LOG_YIELD);
        chi_squared += equations_chi_squared(&own);
        /* Bins that seldom hold a count add little. */
        for (size_t k = 1; k < shots->each[i]->bin_count; k++) {
            const double counts = shots->each[i]->bins[k].fitted;
            freedom +=
                readout_is_charge(shots->each[i]->readout) ? 0.5 : counts / (counts + fit->fano);
        }
        freedom -= 3;
        weights += pow(yield.error, -2);
        sum += yield.value * pow(yield.error, -2);
        squares += pow(yield.value / yield.error, 2);
    }
    const double within = chi_squared / fmax(freedom, 1);
    const double expected = readout_is_charge(shots->each[0]->readout) ? within : fmax(within, 1);
    const double between =
        shots->count > 1 ? (squares - sum * sum / weights) / (double)(shots->count - 1) : 0;
    fit->scatter = sqrt(fmax(between / expected, 1));
    return sqrt(expected) * fit->scatter;
}

/* One step of Gauss and Newton. Returns its size in standard errors. */
static double step(const struct shot_set *shots, struct equations *each, struct mean_curve *fit)
{
    struct equations all = {0};
    for (size_t i = 0; i < shots->count; i++) {
        each[i] = linearise(shots->each[i], fit);
        equations_merge(&all, &each[i]);
    }
    const double noise = find_noise(shots, each, fit);
    for (int k = 0; k < SHARED_TERMS; k++) {
        const struct estimate prior = fit->priors[k];
        struct observation row = {.value = prior.value - fit->terms[k].value,
                                  .weight = pow(noise / prior.error, 2)};
        row.terms[k] = 1;
        if (prior.error > 0)
            equations_add(&all, &row);
    }
    for (int k = 0; k < SHARED_TERMS; k++)
        if (fit->priors[k].error > 0)
            equations_fit(&all, k);

    double steps[SHARED_TERMS] = {0}, largest = 0;
    const double damping = fmin(0.2 / fabs(equations_estimate(&all, LOG_YIELD).value), 1);
    for (int k = 0; k < SHARED_TERMS; k++) {
        const struct estimate change = equations_estimate(&all, k);
        const bool is_held = fit->priors[k].error == 0;
        steps[k] = is_held ? 0 : damping * change.value;
        if (!is_held && (k == SQUARED_TAIL || k == FADING))
            steps[k] = fmax(steps[k], -fit->terms[k].value);
        fit->terms[k].value =
            is_held ? fit->priors[k].value + change.value : fit->terms[k].value + steps[k];
        fit->terms[k].error = noise * change.error;
        largest = fmax(largest, fabs(steps[k]) / change.error);
    }
    for (size_t i = 0; i < shots->count; i++)
        largest = fmax(largest, move_shot(shots->each[i], &each[i], steps));
    fit_dark(shots, fit);
    return largest / noise;
}

/* Residuals are summed over shots in stretches of the curve, where a wrong model adds up. */
static double find_misfit(const struct shot_set *shots, double fano)
{
    enum {
        PARTS = 8
    };
    double counts[PARTS] = {0}, fitted[PARTS] = {0}, squares = 0;
    for (size_t i = 0; i < shots->count; i++) {
        const struct warm_shot *shot = shots->each[i];
        double sum = 0, total = 0;
        for (size_t k = 1; k < shot->bin_count; k++)
            total += shot->bins[k].plasma;
        for (size_t k = 1; k < shot->bin_count; k++) {
            const size_t part = (size_t)fmin(PARTS * sqrt(sum / total), PARTS - 1);
            counts[part] += shot->bins[k].counts;
            fitted[part] += shot->bins[k].fitted;
            sum += shot->bins[k].plasma;
        }
    }
    for (int part = 0; part < PARTS; part++)
        if (fitted[part] > 0)
            squares += pow(counts[part] / fitted[part] - 1, 2) - 4 * fano / fitted[part];
    return sqrt(fmax(squares / PARTS, 0));
}

bool mean_curve_fit(const struct shot_set *shots, struct mean_curve *fit)
{
    struct equations *each = memory_new(shots->count, sizeof *each);
    double size = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && size > SETTLED_SIGMAS; round++)
        size = step(shots, each, fit);
    free(each);
    const bool is_charge = readout_is_charge(shots->each[0]->readout);
    fit->misfit = find_misfit(shots, is_charge ? 2 * exp(fit->terms[LOG_YIELD].value) : fit->fano);
    return size < 1 && isfinite(fit->terms[LOG_YIELD].value + fit->terms[LOG_YIELD].error);
}

bool mean_curve_refit(const struct shot_set *shots, struct mean_curve *fit, enum shared_term term,
                      struct estimate prior)
{
    fit->priors[term] = prior;
    fit->terms[term].value = prior.value;
    return mean_curve_fit(shots, fit);
}

struct shot_verdict mean_curve_verdict(struct warm_shot *shot, const struct mean_curve *fit)
{
    struct equations equations = linearise(shot, fit);
    const struct estimate centre = equations_estimate(&equations, CENTRE);
    const double tail_V = sqrt(fmax(term_in_use(fit, SQUARED_TAIL), 0)) * shot->speed_V_per_s;
    equations_fit(&equations, LOG_YIELD);
    return (struct shot_verdict){equations_estimate(&equations, LOG_YIELD),
                                 {shot->parameters.centre_V + centre.value + tail_V, centre.error},
                                 equations_chi_squared(&equations) / (double)shot->bin_count};
}
