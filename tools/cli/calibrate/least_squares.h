/* Weighted linear least squares in a few terms, by sweeping the normal equations (Goodnight 1979).
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    MOST_TERMS = 6,
    OBSERVED = MOST_TERMS /* The row and column of the observations. */
};

/* A value with its standard uncertainty, which is infinite if the data say nothing. */
struct estimate {
    double value, error;
};

/* All zeros is empty. */
struct equations {
    double sums[MOST_TERMS + 1][MOST_TERMS + 1];
    double squares[MOST_TERMS]; /* The diagonal before any term was fitted. */
    bool is_fitted[MOST_TERMS];
};

struct observation {
    double terms[MOST_TERMS]; /* Those that are not used stay zero. */
    double value, weight;
};

void equations_add(struct equations *equations, const struct observation *observation);

/* Adds what `part` says about the terms that it has not fitted. */
void equations_merge(struct equations *equations, const struct equations *part);

/* Fits one more term, unless those fitted so far can stand in for it. Nothing is added after. */
void equations_fit(struct equations *equations, int term);

/* A term's coefficient; if it is not fitted, what that would be. Weights are inverse variances. */
struct estimate equations_estimate(const struct equations *equations, int term);

static inline double equations_chi_squared(const struct equations *equations)
{
    return equations->sums[OBSERVED][OBSERVED];
}

/* Fits all terms. All zeros is empty. */
struct regression {
    struct observation *observations;
    size_t count, capacity;
};

void regression_add(struct regression *regression, struct observation observation);
void regression_free(struct regression *regression);

/* The fitted value at `terms`. Its error is by the weights or by the residuals (White 1980),
 * whichever is more, so it holds where counts are far from Gaussian. */
struct estimate regression_at(const struct regression *regression, const double terms[MOST_TERMS]);
