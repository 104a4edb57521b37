#include "daemon/analysis/ramp/cubic.h"

#include <math.h>

#include "daemon/analysis/ramp/cubic_kernels.h"

/* Gram's polynomials are orthogonal on evenly spaced points, so no system has to be solved. With t
 * counted from the centre they are 1, t, t^2 - a and t^3 - b t. */
struct cubic cubic_fit(const double *values, size_t count)
{
    const double n = (double)count, half = (n - 1) / 2;
    struct cubic cubic = {{values[0]}, half, 0};
    if (count < 2)
        return cubic;

    double sums[5];
    VECTOR_BEST(cubic_sum_moments)(values, count, sums);
    const double a = (n * n - 1) / 12, b = (3 * n * n - 7) / 20;
    const double projections[4] = {sums[0], half * sums[1], half * half * sums[2] - a * sums[0],
                                   half * (half * half * sums[3] - b * sums[1])};
    double weights[4] = {0}, norm = n, explained = 0;
    for (size_t k = 0; k < 4 && k < count; k++) {
        weights[k] = projections[k] / norm;
        explained += weights[k] * projections[k];
        const double next = (double)k + 1;
        norm *= next * next * (n * n - next * next) / (4 * (4 * next * next - 1));
    }
    cubic.coefficients[0] += weights[0] - a * weights[2];
    cubic.coefficients[1] = weights[1] - b * weights[3];
    cubic.coefficients[2] = weights[2];
    cubic.coefficients[3] = weights[3];
    cubic.residual_squares = sums[4] - explained > 1e-14 * sums[4] ? sums[4] - explained : 0;
    return cubic;
}

double cubic_white_variance(const double *values, size_t count)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 2; i < count; i++) {
        const double bend = values[i] - 2 * values[i - 1] + values[i - 2];
        sum += bend * bend;
    }
    return count > 2 ? sum / (6 * (double)(count - 2)) : 0;
}
