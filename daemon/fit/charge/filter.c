#include "daemon/fit/charge/filter.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#include "daemon/fit/dot.h"

/* The noise and the window's end are both taken from the bins that are fitted. In simulated shots
 * that adds about this factor to the variance of the fit. */
#define EXCESS_VARIANCE 1.14

static const size_t harmonic_orders[HUM_HARMONICS] = {1, 2, 3, 5};

static void whiten(const struct charge_filter *filter, double (*series)[CHARGE_ROWS], size_t count)
{
    kalman_whiten(&filter->kalman, series, count);
    for (size_t j = 0; j < count; j++)
        for (size_t i = filter->kalman.count; i < filter->row_count; i++)
            series[j][i] = 0;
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
    filter->row_count = bins->count + hum_terms;
    filter->term_count = 0;
    filter->hum_cost = 0;
    kalman_build(bins, noise, flow, &filter->kalman);
    const size_t count = make_terms(bins, noise, bins->last.time_s, filter->basis);
    whiten(filter, filter->basis, count);
    for (size_t k = 0; k < count; k++) {
        const bool is_hum = k >= 2 && k < 2 + hum_terms;
        if (is_hum)
            filter->basis[k][bins->count + k - 2] = 1;
        take_term(filter);
        filter->hum_cost += is_hum ? log(fmax(filter->mixture[k][k], 1)) : 0;
    }
}

/* The signal in the bins, and its derivatives, in the order of enum parameter. */
static void respond_to_curve(const struct charge_filter *filter, const struct expectation *expected,
                             double (*terms)[CHARGE_ROWS])
{
    kalman_respond(&filter->kalman, expected->by_thermal, terms[LOG_THERMAL]);
    kalman_respond(&filter->kalman, expected->by_u, terms[LAST_U]);
    kalman_respond(&filter->kalman, expected->signal, terms[LOG_SCALE]);
}

static void find_curve_sizes(struct charge_filter *filter, double (*terms)[CHARGE_ROWS])
{
    const size_t count = filter->kalman.count;
    double rest[CURVE_TERMS][CHARGE_ROWS];
    for (size_t k = 0; k < CURVE_TERMS; k++) {
        memcpy(rest[k], terms[k], count * sizeof(double));
        for (size_t j = 0; j < k; j++) {
            const double part = dot(rest[k], rest[j], count) / pow(filter->curve_sizes[j], 2);
            for (size_t i = 0; i < count; i++)
                rest[k][i] -= part * rest[j][i];
        }
        filter->curve_sizes[k] = sqrt(dot(rest[k], rest[k], count));
    }
}

void filter_add_curve(struct charge_filter *filter, const struct expectation *expected)
{
    double(*terms)[CHARGE_ROWS] = filter->basis + filter->term_count;
    respond_to_curve(filter, expected, terms);
    find_curve_sizes(filter, terms);
    whiten(filter, terms, CURVE_TERMS);
    for (size_t k = 0; k < CURVE_TERMS; k++)
        take_term(filter);
}

static void find_misfit(const struct charge_filter *filter, const struct bins *bins,
                        const double *signal, double *residuals, double *parts)
{
    kalman_respond(&filter->kalman, signal, residuals);
    for (size_t i = 0; i < bins->count; i++)
        residuals[i] = bins->counts[i] - residuals[i];
    whiten(filter, (double(*)[CHARGE_ROWS])residuals, 1);
    project(filter, residuals, parts);
}

void filter_residuals(const struct charge_filter *filter, const struct bins *bins,
                      const double *signal, double *residuals)
{
    double parts[CHARGE_SERIES];
    find_misfit(filter, bins, signal, residuals, parts);
}

void filter_cost(const struct charge_filter *filter, const struct bins *bins,
                 const struct expectation *expected, struct cost *cost)
{
    double residuals[CHARGE_ROWS], columns[CURVE_TERMS][CHARGE_ROWS];
    double parts[CHARGE_SERIES];
    filter_residuals(filter, bins, expected->signal, residuals);
    *cost = (struct cost){dot(residuals, residuals, filter->row_count) / (2 * EXCESS_VARIANCE)};
    respond_to_curve(filter, expected, columns);
    whiten(filter, columns, CURVE_TERMS);
    for (size_t i = 0; i < CURVE_TERMS; i++) {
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
    double residuals[CHARGE_ROWS], parts[CHARGE_SERIES];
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
