#include "daemon/analysis/ramp/priors.h"

#include <math.h>

#include "proto/memory.h"

/* Each of the ramp's terms is about this share of the one before. An exponential ramp has a third
 * of the stretch's half length over its time constant. The first is a straight line. */
static const double BENDS[BEND_MODELS] = {1e-4, 0.002, 0.008, 0.03, 0.1, 0.3};

/* A curved ramp most likely changes its speed e-fold over about this. */
#define USUAL_BEND_V 2.0
#define STRAIGHT_ODDS 0.2

/* Of the fundamental. Harmonic k has a share of that, over k. */
static const double HUM_SIZES_V[] = {2e-4, 1.5e-3, 0.01, 0.07};
static const double HARMONIC_SHARES[] = {0.01, 0.4};

/* Against silence. Most monitors have some hum, and the smallest size is slight. */
#define HUM_ODDS 4.0
#define STATED_HUM_ODDS 30.0

/* The converter's errors have an rms, as a share of the tolerance, and a spectrum that is flat up
 * to some number of half periods in the stretch. It then falls by a power; or, where that is 0, so
 * steeply that the terms hold all of it. */
static const double ERROR_SIZES[] = {0.04, 0.1, 0.25, 0.6};
static const struct spectrum {
    double cutoff, power;
} SPECTRA[] = {{2, 0}, {3, 0}, {5, 0}, {1.5, 2}, {5, 2}, {25, 2}, {5, 4}, {12, 4}, {60, 4}};
#define PERFECT_CONVERTER_CHANCE 0.1
#define RATE_SPREAD 0.1        /* Of the ramp's speed within the stretch. */
#define STEEP_FALL 0.25        /* From each term to the next. */
#define LEAST_NOISE_SHARE 0.01 /* Of the tolerance. It keeps noise-free data well conditioned. */

_Static_assert(HUM_MODELS == 1 + COUNT_OF(HUM_SIZES_V) * COUNT_OF(HARMONIC_SHARES), "hum");
_Static_assert(CONVERTER_MODELS == 1 + COUNT_OF(ERROR_SIZES) * COUNT_OF(SPECTRA), "converter");

struct converter_error {
    double rms_codes;
    struct spectrum spectrum;
};

static struct converter_error error_of(const struct smooth_stretch *stretch, size_t converter)
{
    if (converter-- == 0)
        return (struct converter_error){0, SPECTRA[0]};
    return (struct converter_error){ERROR_SIZES[converter % COUNT_OF(ERROR_SIZES)] *
                                        stretch->tolerance_codes,
                                    SPECTRA[converter / COUNT_OF(ERROR_SIZES)]};
}

/* Without dither even a perfect converter leaves a sawtooth, at the rate at which codes pass. */
static void add_rounding(const struct smooth_stretch *stretch, double *variances)
{
    const size_t count = stretch->cells.count;
    const double rows_per_harmonic = 4 * fabs(stretch->cells.line[1]);
    for (int harmonic = 1; harmonic * rows_per_harmonic < (double)count; harmonic++) {
        const double row = harmonic * rows_per_harmonic, width = 1 + RATE_SPREAD * row;
        const double turns = M_PI * harmonic;
        const double power =
            exp(-4 * turns * turns * stretch->dither_variance) / (2 * turns * turns);
        for (size_t i = 0; i < count; i++)
            variances[i] +=
                power * (double)count / (2 * width) / (1 + pow(((double)i - row) / width, 4));
    }
}

void priors_of_noise(const struct smooth_stretch *stretch, size_t converter, double *variances)
{
    const size_t count = stretch->cells.count;
    const struct converter_error error = error_of(stretch, converter);
    const double white =
        fmax(stretch->cells.white_variance, pow(LEAST_NOISE_SHARE * stretch->tolerance_codes, 2));
    const double added = error.spectrum.power > 0 ? pow(error.rms_codes, 2) * (double)count : 0;
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += variances[i] =
            1 / (1 + pow((double)i / error.spectrum.cutoff, error.spectrum.power));
    for (size_t i = 0; i < count; i++)
        variances[i] = white + added * variances[i] / total;
    add_rounding(stretch, variances);
}

static void set_converter(struct converter_error error, struct term_priors *priors)
{
    double size = error.spectrum.power > 0 ? 0 : error.rms_codes / sqrt(error.spectrum.cutoff);
    for (size_t k = 1; k < RAMP_TERMS; k++) {
        size *= (double)k > error.spectrum.cutoff ? STEEP_FALL : 1;
        priors->converter[k] = size * sqrt(2 * (double)k + 1);
    }
}

/* Returns the model's odds. */
static double set_bend(const struct monitor *monitor, double half_travel_codes, size_t bend,
                       struct term_priors *priors)
{
    double size = half_travel_codes;
    priors->total[0] = priors->total[1] = INFINITY;
    for (size_t k = 2; k < RAMP_TERMS; k++) {
        size *= BENDS[bend];
        priors->total[k] = sqrt(size * size + priors->converter[k] * priors->converter[k]);
    }
    const double ratio = BENDS[bend] * 3 * USUAL_BEND_V / (half_travel_codes * monitor->code_V);
    return bend == 0 ? STRAIGHT_ODDS : ratio < 1 ? ratio : 1 / (ratio * ratio);
}

/* The same. */
static double set_hum(const struct monitor *monitor, size_t hum, struct term_priors *priors)
{
    if (hum-- == 0)
        return 1;
    const double size = HUM_SIZES_V[hum % COUNT_OF(HUM_SIZES_V)] / monitor->code_V;
    const double share = HARMONIC_SHARES[hum / COUNT_OF(HUM_SIZES_V)];
    double *terms = priors->total + RAMP_TERMS;
    for (size_t k = 0; k < HUM_TERMS / 2; k++)
        terms[2 * k] = terms[2 * k + 1] = k == 0 ? size : size * share / (double)(k + 1);
    return (monitor->hum == HUM_UNKNOWN ? HUM_ODDS : STATED_HUM_ODDS) /
           (MAINS_KINDS * (HUM_MODELS - 1));
}

struct term_priors priors_of_terms(const struct monitor *monitor,
                                   const struct smooth_stretch *stretch, struct course_model model)
{
    struct term_priors priors = {0};
    set_converter(error_of(stretch, model.converter), &priors);
    const double converter_chance = model.converter == 0
                                        ? PERFECT_CONVERTER_CHANCE
                                        : (1 - PERFECT_CONVERTER_CHANCE) / (CONVERTER_MODELS - 1);
    const double bend_odds = set_bend(monitor, fabs(stretch->cells.line[1]), model.bend, &priors);
    priors.log_chance = log(converter_chance * bend_odds * set_hum(monitor, model.hum, &priors));
    return priors;
}
