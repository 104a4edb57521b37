#include "daemon/fit/curve.h"

#include <math.h>

static double log_g_at(const struct curve *curve, size_t segment, double t)
{
    return curve->cubic[0][segment] +
           t * (curve->cubic[1][segment] +
                t * (curve->cubic[2][segment] + t * curve->cubic[3][segment]));
}

/* The last segment whose entry of `starts`, times `sign`, is below `limit`; or else the first. */
static size_t find_segment(const struct curve *curve, const double *starts, double sign,
                           double limit)
{
    size_t segment = 0;
    for (size_t count = curve->segment_count; count > 1; count -= count / 2)
        segment += sign * starts[segment + count / 2] < limit ? count / 2 : 0;
    return segment;
}

double curve_g(const struct curve *curve, double u)
{
    const size_t segment = find_segment(curve, curve->origin_u, -1, -u);
    const double log_g = log_g_at(curve, segment, u - curve->origin_u[segment]);
    return exp(fmin(fmax(log_g, CURVE_LOWEST_LOG_G), CURVE_HIGHEST_LOG_G));
}

double curve_u(const struct curve *curve, double g)
{
    const double log_g = log(g);
    const size_t segment = find_segment(curve, curve->cubic[0], 1, log_g);
    /* A segment is so nearly straight that two steps along its first slope suffice. */
    double t = (log_g - curve->cubic[0][segment]) / curve->cubic[1][segment];
    t += (log_g - log_g_at(curve, segment, t)) / curve->cubic[1][segment];
    return curve->origin_u[segment] + t;
}
