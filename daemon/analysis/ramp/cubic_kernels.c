#include "daemon/analysis/ramp/cubic_kernels.h"

void VECTOR_NAME(cubic_evaluate)(const double cubic[4], double origin, const double *times,
                                 size_t count, double *values)
{
    const double c0 = cubic[0], c1 = cubic[1], c2 = cubic[2], c3 = cubic[3];
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const double t = times[i] - origin;
        values[i] = c0 + t * (c1 + t * (c2 + t * c3));
    }
}

void VECTOR_NAME(cubic_sum_moments)(const double *values, size_t count, double sums[5])
{
    const double step = 2 / (double)(count - 1), first = values[0];
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0, squares = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3, squares)
    for (int i = 0; i < (int)count; i++) {
        const double x = i * step - 1, y = values[i] - first;
        s0 += y, s1 += y * x, s2 += y * x * x, s3 += y * x * x * x, squares += y * y;
    }
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3, sums[4] = squares;
}
