/* This processor's kernels against the portable ones, at every length of a vector's tail. */
#include <float.h>

#include "daemon/analysis/ramp/cubic_kernels.h"
#include "tests/check.h"

enum {
    MOST_VALUES = 67
};

static void fill(double *values)
{
    if (VECTOR_BEST(cubic_evaluate) == cubic_evaluate_portable)
        skip();
    for (size_t i = 0; i < MOST_VALUES; i++)
        values[i] = sin((double)(i * i + 1));
}

static void evaluations_agree(void **state)
{
    (void)state;
    const double cubic[4] = {0.3, -0.7, 0.2, 0.1};
    double times[MOST_VALUES];
    fill(times);
    for (size_t count = 0; count < MOST_VALUES; count++) {
        double best[MOST_VALUES] = {0}, portable[MOST_VALUES] = {0};
        VECTOR_BEST(cubic_evaluate)(cubic, 0.25, times, count, best);
        cubic_evaluate_portable(cubic, 0.25, times, count, portable);
        for (size_t i = 0; i < MOST_VALUES; i++)
            assert_true(fabs(best[i] - portable[i]) <= 8 * DBL_EPSILON);
    }
}

static void moments_agree(void **state)
{
    (void)state;
    double values[MOST_VALUES];
    fill(values);
    for (size_t count = 2; count <= MOST_VALUES; count++) {
        double best[5], portable[5];
        VECTOR_BEST(cubic_sum_moments)(values, count, best);
        cubic_sum_moments_portable(values, count, portable);
        /* No term exceeds 4, and each addition rounds the sum once. */
        for (size_t k = 0; k < 5; k++)
            assert_true(fabs(best[k] - portable[k]) <= 4 * (double)(count * count) * DBL_EPSILON);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(evaluations_agree),
        cmocka_unit_test(moments_agree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
