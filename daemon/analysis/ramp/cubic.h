/* Least-squares cubics through evenly spaced values. */
#pragma once

#include <stddef.h>

#define ROUNDING_VARIANCE (1.0 / 12) /* What rounding to whole codes adds to a residual. */

struct cubic {
    double coefficients[4]; /* In powers of (index - centre). */
    double centre;
    double residual_squares; /* Their sum, or 0 where it is lost in rounding. */
};

/* `count` is at least 1. Up to four values are met exactly, by a curve of the lowest degree. */
struct cubic cubic_fit(const double *values, size_t count);

/* The variance of white noise that would explain the values' second differences. */
double cubic_white_variance(const double *values, size_t count);

static inline double cubic_at(const struct cubic *cubic, double index)
{
    const double *c = cubic->coefficients, t = index - cubic->centre;
    return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}
