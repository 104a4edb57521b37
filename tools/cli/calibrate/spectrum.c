#include "tools/cli/calibrate/spectrum.h"

#include <gsl/gsl_fft_real.h>
#include <gsl/gsl_poly.h>
#include <gsl/gsl_sf_bessel.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/calibrate/least_squares.h"

/* Among events. Others are doubled from it, so that like shots agree. */
#define FINEST_CELL_S 0.625e-6

enum {
    FEWEST_CELLS = 32,
    MOST_CELLS = 1 << 14,
    MEAN_GROUPS = 128,
    MEAN_TERMS = 5,
    MEAN_ROUNDS = 12,
};

/* The most that is no more than `count` and quick to transform: 8, 9, 10, 12 or 15 times 2^n. */
static size_t round_count(size_t count)
{
    size_t scale = 1;
    while (count / scale >= 16)
        scale *= 2;
    const size_t lead = count / scale;
    return scale * (lead == 11 ? 10 : lead == 13 || lead == 14 ? 12 : lead);
}

static double place_of(double cell, size_t count)
{
    return 2 * (cell + 0.5) / (double)count - 1;
}

/* The logarithm of the mean as a polynomial in the place, by Poisson regression. */
static bool fit_mean(const double *cells, size_t count, double log_mean[MEAN_TERMS])
{
    const size_t size = 1 + (count - 1) / MEAN_GROUPS, group_count = count / size;
    double means[MEAN_GROUPS] = {0}, overall = 0;
    for (size_t i = 0; i < group_count * size; i++) {
        means[i / size] += cells[i] / (double)size;
        overall += cells[i] / (double)(group_count * size);
    }
    if (!(overall > 0))
        return false;
    for (int round = 0; round < MEAN_ROUNDS; round++) {
        struct equations equations = {0};
        for (size_t i = 0; i < group_count; i++) {
            const double x = place_of(((double)i + 0.5) * (double)size - 0.5, count);
            const double mean = round ? exp(gsl_poly_eval(log_mean, MEAN_TERMS, x))
                                      : fmax(means[i], 0.05 * overall);
            equations_add(&equations, &(struct observation){{1, x, x * x, pow(x, 3), pow(x, 4)},
                                                            log(mean) + means[i] / mean - 1,
                                                            mean});
        }
        for (int term = 0; term < MEAN_TERMS; term++)
            equations_fit(&equations, term);
        for (int term = 0; term < MEAN_TERMS; term++)
            log_mean[term] = equations_estimate(&equations, term).value;
    }
    return fabs(gsl_poly_eval(log_mean, MEAN_TERMS, -1) - log(overall)) < 7 &&
           fabs(gsl_poly_eval(log_mean, MEAN_TERMS, 1) - log(overall)) < 7;
}

/* The share of a cosine's power that is left by taking out Legendre's polynomials. */
static double kept_share(size_t mode)
{
    double share = 1;
    for (int degree = (int)(mode % 2); degree < MEAN_TERMS && mode < MEAN_GROUPS; degree += 2)
        share -= 2 * (2 * degree + 1) * pow(gsl_sf_bessel_jl(degree, M_PI_2 * (double)mode), 2);
    return share;
}

/* A cosine transform, made by mirroring, since the jump between two ends would leak. */
static void transform(double *cells, size_t count, struct spectrum *spectrum)
{
    for (size_t i = 0; i < count; i++)
        cells[2 * count - 1 - i] = cells[i];
    gsl_fft_real_wavetable *table = gsl_fft_real_wavetable_alloc(2 * count);
    gsl_fft_real_workspace *space = gsl_fft_real_workspace_alloc(2 * count);
    if (!table || !space)
        memory_exhausted();
    gsl_fft_real_transform(cells, 1, 2 * count, table, space);
    gsl_fft_real_wavetable_free(table);
    gsl_fft_real_workspace_free(space);
    for (size_t k = FIRST_MODE; k < count; k++) {
        const double share = (double)k / (double)count;
        struct band *band = &spectrum->bands[(int)(BANDS + BANDS_PER_OCTAVE * log2(share))];
        band->modes++;
        band->angle += M_PI * share;
        band->power +=
            (pow(cells[2 * k - 1], 2) + pow(cells[2 * k], 2)) / (2 * (double)count * kept_share(k));
    }
}

void spectrum_measure(const struct totals *totals, double baseline_per_s, double from_s,
                      double to_s, double least_cell_s, struct spectrum *spectrum)
{
    const double period_s = totals_period_s(totals);
    struct instant edge = totals_at(totals, from_s);
    const double start_s = edge.time_s, span_s = totals_at(totals, to_s).time_s - start_s;
    double cell_s = period_s > 0 ? period_s : FINEST_CELL_S;
    while (cell_s < least_cell_s || span_s > MOST_CELLS * cell_s)
        cell_s *= 2;
    if (!(span_s >= FEWEST_CELLS * cell_s))
        return;

    const size_t count = round_count((size_t)(span_s / cell_s));
    double *cells = memory_new(2 * count, sizeof *cells), log_mean[MEAN_TERMS] = {0};
    for (size_t i = 0; i < count; i++) {
        const struct instant next =
            totals_at(totals, start_s + (double)(i + 1) * cell_s + period_s / 2);
        cells[i] = next.total - edge.total - baseline_per_s * (next.time_s - edge.time_s);
        edge = next;
    }
    if (fit_mean(cells, count, log_mean)) {
        for (size_t i = 0; i < count; i++) {
            const double mean =
                exp(gsl_poly_eval(log_mean, MEAN_TERMS, place_of((double)i, count)));
            cells[i] = (cells[i] - mean) / sqrt(mean);
        }
        *spectrum = (struct spectrum){cell_s, 2 * (log_mean[1] + log_mean[3]) / span_s};
        transform(cells, count, spectrum);
    }
    free(cells);
}
