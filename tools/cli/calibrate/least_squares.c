#include "tools/cli/calibrate/least_squares.h"

#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

#define LEAST_OWN_SHARE 1e-11 /* Of a term's square; less is rounding. */

void equations_add(struct equations *equations, const struct observation *observation)
{
    double row[MOST_TERMS + 1] = {[OBSERVED] = observation->value};
    for (int i = 0; i < MOST_TERMS; i++) {
        row[i] = observation->terms[i];
        equations->squares[i] += observation->weight * row[i] * row[i];
    }
    for (int i = 0; i <= OBSERVED; i++)
        for (int j = 0; j <= OBSERVED; j++)
            equations->sums[i][j] += observation->weight * row[i] * row[j];
}

static bool is_open(const struct equations *equations, int row)
{
    return row == OBSERVED || !equations->is_fitted[row];
}

void equations_merge(struct equations *equations, const struct equations *part)
{
    for (int i = 0; i <= OBSERVED; i++) {
        for (int j = 0; j <= OBSERVED; j++)
            equations->sums[i][j] += is_open(part, i) && is_open(part, j) ? part->sums[i][j] : 0;
        if (i < OBSERVED && is_open(part, i))
            equations->squares[i] += part->squares[i];
    }
}

static bool can_fit(const struct equations *equations, int term)
{
    return equations->sums[term][term] > LEAST_OWN_SHARE * equations->squares[term];
}

void equations_fit(struct equations *equations, int term)
{
    if (!can_fit(equations, term))
        return;
    double(*sums)[MOST_TERMS + 1] = equations->sums;
    const double pivot = sums[term][term];
    for (int i = 0; i <= OBSERVED; i++)
        for (int j = 0; j <= OBSERVED; j++)
            if (i != term && j != term)
                sums[i][j] -= sums[i][term] * sums[term][j] / pivot;
    for (int i = 0; i <= OBSERVED; i++)
        sums[i][term] = sums[term][i] /= pivot;
    sums[term][term] = -1 / pivot;
    equations->is_fitted[term] = true;
}

struct estimate equations_estimate(const struct equations *equations, int term)
{
    const double *row = equations->sums[term];
    if (equations->is_fitted[term])
        return (struct estimate){row[OBSERVED], sqrt(-row[term])};
    if (!can_fit(equations, term))
        return (struct estimate){0, INFINITY};
    return (struct estimate){row[OBSERVED] / row[term], 1 / sqrt(row[term])};
}

void regression_add(struct regression *regression, struct observation observation)
{
    regression->observations = memory_reserve(regression->observations, &regression->capacity,
                                              regression->count + 1, sizeof observation);
    regression->observations[regression->count++] = observation;
}

void regression_free(struct regression *regression)
{
    free(regression->observations);
    *regression = (struct regression){0};
}

static double dot(const double *first, const double *second)
{
    double sum = 0;
    for (int i = 0; i < MOST_TERMS; i++)
        sum += first[i] * second[i];
    return sum;
}

struct estimate regression_at(const struct regression *regression, const double terms[MOST_TERMS])
{
    struct equations equations = {0};
    for (size_t i = 0; i < regression->count; i++)
        equations_add(&equations, &regression->observations[i]);
    for (int i = 0; i < MOST_TERMS; i++)
        equations_fit(&equations, i);

    double coefficients[MOST_TERMS] = {0}, leverage[MOST_TERMS] = {0};
    for (int i = 0; i < MOST_TERMS; i++) {
        if (!equations.is_fitted[i] && terms[i] != 0)
            return (struct estimate){0, INFINITY};
        if (!equations.is_fitted[i])
            continue;
        coefficients[i] = equations.sums[i][OBSERVED];
        leverage[i] = -dot(equations.sums[i], terms);
    }
    double variance = 0;
    for (size_t i = 0; i < regression->count; i++) {
        const struct observation *each = &regression->observations[i];
        const double residual = each->value - dot(coefficients, each->terms);
        variance += pow(each->weight * residual * dot(leverage, each->terms), 2);
    }
    return (struct estimate){dot(coefficients, terms), sqrt(fmax(variance, dot(leverage, terms)))};
}
