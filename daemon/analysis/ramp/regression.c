#include "daemon/analysis/ramp/regression.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#include "daemon/analysis/ramp/cubic.h"
#include "daemon/fit/dot.h"

void regression_merge(const struct levels *levels, struct span_of_cells span,
                      struct merged_cells *cells)
{
    const size_t length = span.end - span.first;
    const size_t each = (length + REGRESSION_CELLS - 1) / REGRESSION_CELLS;
    cells->count = length / each;
    const size_t first = span.end - cells->count * each;
    cells->from_s = levels_edge_s(levels, first);
    cells->to_s = levels_edge_s(levels, span.end);
    for (size_t i = 0; i < cells->count; i++) {
        double sum = 0;
        for (size_t k = 0; k < each; k++)
            sum += levels->codes[first + i * each + k];
        cells->codes[i] = sum / (double)each;
    }
    cells->white_variance = cubic_white_variance(levels->codes + span.first, length) / (double)each;
    const double early = cells->codes[0], late = cells->codes[cells->count - 1];
    cells->line[0] = (late + early) / 2;
    cells->line[1] = (late - early) / 2;
}

void regression_ramp_terms(double from_s, double to_s, double time_s, double terms[RAMP_TERMS])
{
    const double x = 2 * (time_s - from_s) / (to_s - from_s) - 1;
    terms[0] = 1;
    terms[1] = x;
    for (size_t k = 2; k < RAMP_TERMS; k++) {
        const double n = (double)k;
        terms[k] = ((2 * n - 1) * x * terms[k - 1] - (n - 1) * terms[k - 2]) / n;
    }
}

void regression_hum_terms(double mains_Hz, double time_s, double width_s, double terms[HUM_TERMS])
{
    const double half_width = M_PI * mains_Hz * width_s;
    const double complex turn = cexp(2 * M_PI * I * mains_Hz * time_s), edge = cexp(I * half_width);
    double complex phasor = 1, edges = 1;
    for (size_t k = 0; k < HUM_TERMS / 2; k++) {
        phasor *= turn;
        edges *= edge;
        const double kept = half_width > 0 ? cimag(edges) / (half_width * (double)(k + 1)) : 1;
        terms[2 * k] = kept * creal(phasor);
        terms[2 * k + 1] = kept * cimag(phasor);
    }
}

void regression_design(const struct merged_cells *cells, double mains_Hz, struct design *design)
{
    const double cell_s = (cells->to_s - cells->from_s) / (double)cells->count;
    design->row_count = cells->count;
    design->term_count = mains_Hz > 0 ? REGRESSION_TERMS : RAMP_TERMS;
    for (size_t i = 0; i < cells->count; i++) {
        const double time_s = cells->from_s + ((double)i + 0.5) * cell_s;
        double terms[REGRESSION_TERMS] = {0};
        regression_ramp_terms(cells->from_s, cells->to_s, time_s, terms);
        if (mains_Hz > 0)
            regression_hum_terms(mains_Hz, time_s, cell_s, terms + RAMP_TERMS);
        for (size_t k = 0; k < design->term_count; k++)
            design->terms[k][i] = terms[k];
        design->values[i] = cells->codes[i] - cells->line[0] - cells->line[1] * terms[1];
    }
}

void regression_transform(struct design *design)
{
    const struct design cells = *design;
    const size_t count = cells.row_count;
    for (size_t row = 0; row < count; row++) {
        const double radians = M_PI * (double)row / (double)count, twice_cosine = 2 * cos(radians);
        double cosines[REGRESSION_CELLS];
        cosines[0] = sqrt((row ? 2 : 1) / (double)count) * cos(radians / 2);
        for (size_t i = 1; i < count; i++)
            cosines[i] = twice_cosine * cosines[i - 1] - cosines[i > 1 ? i - 2 : 0];
        for (size_t k = 0; k < cells.term_count; k++)
            design->terms[k][row] = dot(cosines, cells.terms[k], count);
        design->values[row] = dot(cosines, cells.values, count);
    }
}

void regression_weigh(const struct design *design, const double *variances,
                      struct normal_equations *equations)
{
    const size_t count = design->row_count;
    equations->squares = equations->log_variances = 0;
    for (size_t i = 0; i < count; i++) {
        equations->squares += design->values[i] * design->values[i] / variances[i];
        equations->log_variances += log(variances[i]);
    }
    for (size_t k = 0; k < design->term_count; k++) {
        double weighted[REGRESSION_CELLS];
        for (size_t i = 0; i < count; i++)
            weighted[i] = design->terms[k][i] / variances[i];
        equations->vector[k] = dot(weighted, design->values, count);
        for (size_t j = 0; j <= k; j++)
            equations->matrix[k][j] = dot(weighted, design->terms[j], count);
    }
}

static void substitute_forward(const struct posterior *posterior, double *vector)
{
    for (size_t k = 0; k < posterior->term_count; k++)
        vector[k] = (vector[k] - dot(posterior->factor[k], vector, k)) / posterior->factor[k][k];
}

static void substitute_back(const struct posterior *posterior, double *vector)
{
    for (size_t k = posterior->term_count; k-- > 0;) {
        vector[k] /= posterior->factor[k][k];
        for (size_t j = 0; j < k; j++)
            vector[j] -= posterior->factor[k][j] * vector[k];
    }
}

/* To GSL a lost pivot is an error; among thousands it is just a model to pass over. */
void regression_solve(const struct normal_equations *equations, size_t term_count,
                      const double *priors, struct posterior *posterior)
{
    posterior->term_count = term_count;
    posterior->squares = INFINITY;
    posterior->log_evidence = -INFINITY;
    memcpy(posterior->means, equations->vector, term_count * sizeof(double));
    double narrowing = 1; /* Of the posterior's volume against the prior's. */
    for (size_t k = 0; k < term_count; k++) {
        double *row = posterior->factor[k];
        for (size_t j = 0; j < k; j++)
            row[j] = (equations->matrix[k][j] - dot(row, posterior->factor[j], j)) /
                     posterior->factor[j][j];
        const double pivot =
            equations->matrix[k][k] + 1 / (priors[k] * priors[k]) - dot(row, row, k);
        if (!(pivot > 0))
            return;
        row[k] = sqrt(pivot);
        narrowing *= isinf(priors[k]) ? row[k] : row[k] * priors[k];
    }
    substitute_forward(posterior, posterior->means);
    posterior->squares = equations->squares - dot(posterior->means, posterior->means, term_count);
    posterior->log_evidence = -(posterior->squares + equations->log_variances) / 2 - log(narrowing);
    substitute_back(posterior, posterior->means);
}

void regression_covariance(const struct posterior *posterior,
                           double covariance[REGRESSION_TERMS][REGRESSION_TERMS])
{
    for (size_t k = 0; k < posterior->term_count; k++) {
        memset(covariance[k], 0, sizeof covariance[k]);
        covariance[k][k] = 1;
        substitute_forward(posterior, covariance[k]);
        substitute_back(posterior, covariance[k]);
    }
}
