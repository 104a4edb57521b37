/* Arrays with an entry for each row of a file, of which there may be many millions. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As memory_new, but not zeroed. */
__attribute__((returns_nonnull)) void *array_new(size_t count, size_t item_bytes);
__attribute__((returns_nonnull)) void *array_copy(const void *items, size_t count,
                                                  size_t item_bytes);

void array_reverse(double *values, size_t count);

struct extremes {
    double low, high;
};

/* Of at least one value, and no NaN. */
struct extremes array_extremes(const double *values, size_t count);

/* Several times quicker than a comparison with floor(value), unless the processor is known. */
static inline bool is_whole(double value)
{
    return fabs(value) < 0x1p52 ? (double)(int64_t)value == value : isfinite(value);
}
