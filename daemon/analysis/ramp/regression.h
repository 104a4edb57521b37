/* A stretch of the monitor as a sum of terms: Legendre's polynomials for the ramp, and then the
 * cosine and sine of each harmonic of the mains. Each term has a normal prior about zero. */
#pragma once

#include <stdbool.h>

#include "daemon/analysis/ramp/levels.h"

enum {
    RAMP_TERMS = 8,
    HUM_TERMS = 2 * 7,
    REGRESSION_TERMS = RAMP_TERMS + HUM_TERMS,
    REGRESSION_CELLS = 256,
};

/* Cells [first, end) of the levels. */
struct span_of_cells {
    size_t first, end;
};

/* Those cells, merged until they are few enough. */
struct merged_cells {
    size_t count;
    double from_s, to_s;
    double codes[REGRESSION_CELLS];
    double white_variance; /* Of a merged cell. */
    double line[2];        /* The first two terms, roughly. They are taken off before any fit. */
};

void regression_merge(const struct levels *levels, struct span_of_cells span,
                      struct merged_cells *cells);

/* The terms at a time; hum is averaged over `width_s`. */
void regression_ramp_terms(double from_s, double to_s, double time_s, double terms[RAMP_TERMS]);
void regression_hum_terms(double mains_Hz, double time_s, double width_s, double terms[HUM_TERMS]);

/* A row for each cell, or for each frequency once it is transformed. */
struct design {
    size_t row_count, term_count;
    double terms[REGRESSION_TERMS][REGRESSION_CELLS];
    double values[REGRESSION_CELLS];
};

/* A frequency of 0 leaves the hum out. */
void regression_design(const struct merged_cells *cells, double mains_Hz, struct design *design);

/* To cosines, of which row k has k half periods. Steady noise is nearly independent among them. */
void regression_transform(struct design *design);

/* All that the rows say about the terms. */
struct normal_equations {
    double matrix[REGRESSION_TERMS][REGRESSION_TERMS], vector[REGRESSION_TERMS];
    double squares, log_variances;
};

void regression_weigh(const struct design *design, const double *variances,
                      struct normal_equations *equations);

struct posterior {
    size_t term_count;
    double means[REGRESSION_TERMS];
    double factor[REGRESSION_TERMS][REGRESSION_TERMS]; /* Cholesky's, of the precision. */
    double squares;      /* Of residuals and terms, each in its standard deviations. */
    double log_evidence; /* Up to a constant; -infinity if rounding has spoilt the solution. */
};

/* For the first `term_count` terms. `priors` are standard deviations, and may be infinite. */
void regression_solve(const struct normal_equations *equations, size_t term_count,
                      const double *priors, struct posterior *posterior);

void regression_covariance(const struct posterior *posterior,
                           double covariance[REGRESSION_TERMS][REGRESSION_TERMS]);
