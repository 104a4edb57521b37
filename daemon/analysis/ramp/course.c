#include "daemon/analysis/ramp/course.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/ramp/priors.h"
#include "proto/memory.h"

#define SURE_HUM_ODDS 30.0      /* For it, or against. */
#define NEGLIGIBLE_EVIDENCE 9.0 /* In its logarithm, below the best. */

/* A weighted sum of posteriors. The weights are in units of the largest so far. */
struct mixture {
    double log_unit, weight;
    double sums[COURSE_TERMS], products[COURSE_TERMS][COURSE_TERMS];
};

struct fitter {
    const struct monitor *monitor;
    struct smooth_stretch stretch;
    struct design design;
    struct mixture plain, hummed;
};

static void rescale(struct mixture *mixture, double log_unit)
{
    const double factor = exp(mixture->log_unit - log_unit);
    mixture->log_unit = log_unit;
    mixture->weight *= factor;
    for (size_t k = 0; k < COURSE_TERMS; k++) {
        mixture->sums[k] *= factor;
        for (size_t j = 0; j < COURSE_TERMS; j++)
            mixture->products[k][j] *= factor;
    }
}

static size_t place_of(size_t term, size_t mains)
{
    return term < RAMP_TERMS ? term : term + mains * HUM_TERMS;
}

/* The fit finds the sum of the ramp's terms and the converter's; their priors share it out. */
static void mix_in(struct mixture *mixture, const struct posterior *posterior, size_t mains,
                   const struct term_priors *priors)
{
    const double log_weight = posterior->log_evidence + priors->log_chance;
    if (log_weight > mixture->log_unit)
        rescale(mixture, log_weight);
    const double weight = exp(log_weight - mixture->log_unit), *means = posterior->means;
    double covariance[REGRESSION_TERMS][REGRESSION_TERMS], shares[REGRESSION_TERMS];
    regression_covariance(posterior, covariance);
    for (size_t k = 0; k < posterior->term_count; k++)
        shares[k] = 1 - pow(priors->converter[k] / priors->total[k], 2);
    mixture->weight += weight;
    for (size_t k = 0; k < posterior->term_count; k++) {
        double *products = mixture->products[place_of(k, mains)];
        mixture->sums[place_of(k, mains)] += weight * shares[k] * means[k];
        products[place_of(k, mains)] += weight * shares[k] * pow(priors->converter[k], 2);
        for (size_t j = 0; j < posterior->term_count; j++)
            products[place_of(j, mains)] +=
                weight * shares[k] * shares[j] * (covariance[k][j] + means[k] * means[j]);
    }
}

static double least_log_weight(const struct fitter *fitter)
{
    return fmax(fitter->plain.log_unit, fitter->hummed.log_unit) - NEGLIGIBLE_EVIDENCE;
}

static struct term_priors solve(const struct fitter *fitter,
                                const struct normal_equations *equations, struct course_model model,
                                struct posterior *posterior)
{
    const struct term_priors priors = priors_of_terms(fitter->monitor, &fitter->stretch, model);
    regression_solve(equations, model.hum ? REGRESSION_TERMS : RAMP_TERMS, priors.total, posterior);
    return priors;
}

static void try_bends(struct fitter *fitter, const struct normal_equations *equations, size_t mains,
                      struct course_model model)
{
    struct posterior posterior;
    for (model.bend = 0; model.bend < BEND_MODELS; model.bend++) {
        const struct term_priors priors = solve(fitter, equations, model, &posterior);
        if (posterior.log_evidence + priors.log_chance > least_log_weight(fitter))
            mix_in(model.hum ? &fitter->hummed : &fitter->plain, &posterior, mains, &priors);
    }
}

/* No model fits better than the freest, and none pays less for its freedom than the stiffest. */
static bool is_hopeless(const struct fitter *fitter, const struct normal_equations *equations,
                        size_t converter, size_t last_hum)
{
    struct posterior stiffest, freest;
    solve(fitter, equations, (struct course_model){0, 0, converter}, &stiffest);
    solve(fitter, equations, (struct course_model){BEND_MODELS - 1, last_hum, converter}, &freest);
    return isfinite(freest.squares) &&
           stiffest.log_evidence + (stiffest.squares - freest.squares) / 2 <
               least_log_weight(fitter);
}

static void try_models(struct fitter *fitter, size_t mains)
{
    const double mains_Hz = fitter->stretch.mains_Hz[mains];
    const size_t last_hum = mains_Hz > 0 ? HUM_MODELS - 1 : 0;
    regression_design(&fitter->stretch.cells, mains_Hz, &fitter->design);
    regression_transform(&fitter->design);
    for (size_t converter = 0; converter < CONVERTER_MODELS; converter++) {
        double variances[REGRESSION_CELLS];
        struct normal_equations equations;
        priors_of_noise(&fitter->stretch, converter, variances);
        regression_weigh(&fitter->design, variances, &equations);
        if (is_hopeless(fitter, &equations, converter, last_hum))
            continue;
        for (size_t hum = mains > 0; hum <= last_hum; hum++)
            try_bends(fitter, &equations, mains, (struct course_model){0, hum, converter});
    }
}

static bool conclude(struct fitter *fitter, struct course *course)
{
    struct mixture *plain = &fitter->plain, *hummed = &fitter->hummed;
    const double log_unit = fmax(plain->log_unit, hummed->log_unit);
    if (!isfinite(log_unit))
        return false;
    rescale(plain, log_unit);
    rescale(hummed, log_unit);
    course->has_hum = SURE_HUM_ODDS * hummed->weight > plain->weight;
    course->is_hum_sure = hummed->weight > SURE_HUM_ODDS * plain->weight;
    const double part = course->has_hum, weight = plain->weight + part * hummed->weight;
    for (size_t k = 0; k < COURSE_TERMS; k++)
        course->means[k] = (plain->sums[k] + part * hummed->sums[k]) / weight;
    for (size_t k = 0; k < COURSE_TERMS; k++)
        for (size_t j = 0; j < COURSE_TERMS; j++)
            course->covariance[k][j] =
                (plain->products[k][j] + part * hummed->products[k][j]) / weight -
                course->means[k] * course->means[j];

    const struct merged_cells *cells = &fitter->stretch.cells;
    course->means[0] += cells->line[0];
    course->means[1] += cells->line[1];
    course->from_s = cells->from_s;
    course->to_s = cells->to_s;
    course->tolerance_codes = fitter->stretch.tolerance_codes;
    for (size_t mains = 0; mains < MAINS_KINDS; mains++)
        course->mains_Hz[mains] = fitter->stretch.mains_Hz[mains];
    return true;
}

bool course_fit(const struct monitor *monitor, double time_s, struct course *course)
{
    if (monitor->levels->count == 0 || stretch_is_clean(monitor, time_s))
        return false;
    struct fitter *fitter = memory_new(1, sizeof *fitter);
    fitter->monitor = monitor;
    fitter->plain.log_unit = fitter->hummed.log_unit = -INFINITY;
    const bool is_found = stretch_find(monitor, time_s, &fitter->stretch);
    for (size_t mains = 0; is_found && mains < MAINS_KINDS; mains++)
        if (mains == 0 || fitter->stretch.mains_Hz[mains] > 0)
            try_models(fitter, mains);
    const bool is_fitted = is_found && conclude(fitter, course);
    course->anchor_s = time_s;
    free(fitter);
    return is_fitted;
}

static void find_terms(const struct course *course, bool with_ramp, bool with_hum, double time_s,
                       double terms[COURSE_TERMS])
{
    for (size_t k = 0; k < COURSE_TERMS; k++)
        terms[k] = 0;
    if (with_ramp)
        regression_ramp_terms(course->from_s, course->to_s, time_s, terms);
    for (size_t mains = 0; with_hum && course->has_hum && mains < MAINS_KINDS; mains++)
        regression_hum_terms(course->mains_Hz[mains], time_s, 0,
                             terms + place_of(RAMP_TERMS, mains));
}

static double part_at(const struct course *course, bool is_hum, double time_s)
{
    double terms[COURSE_TERMS], code = 0;
    find_terms(course, !is_hum, is_hum, time_s, terms);
    for (size_t k = 0; k < COURSE_TERMS; k++)
        code += course->means[k] * terms[k];
    return code;
}

double course_ramp_code(const struct course *course, double time_s)
{
    return part_at(course, false, time_s);
}

double course_hum_code(const struct course *course, double time_s)
{
    return part_at(course, true, time_s);
}

double course_move_error_codes(const struct course *course, bool with_hum, double from_s,
                               double to_s)
{
    double from[COURSE_TERMS], to[COURSE_TERMS], variance = 0;
    find_terms(course, true, with_hum, from_s, from);
    find_terms(course, true, with_hum, to_s, to);
    for (size_t k = 0; k < COURSE_TERMS; k++)
        for (size_t j = 0; j < COURSE_TERMS; j++)
            variance += (to[k] - from[k]) * course->covariance[k][j] * (to[j] - from[j]);
    return sqrt(fmax(variance, 0));
}
