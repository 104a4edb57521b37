#include "drivers/file/arrays.h"

#include <stdlib.h>
#include <string.h>

#include "proto/huge_pages.h"
#include "proto/memory.h"

void *array_new(size_t count, size_t item_bytes)
{
    void *items = reallocarray(NULL, count ? count : 1, item_bytes);
    if (!items)
        memory_exhausted();
    return in_huge_pages(items, count * item_bytes);
}

void *array_copy(const void *items, size_t count, size_t item_bytes)
{
    return memcpy(array_new(count, item_bytes), items, count * item_bytes);
}

void array_reverse(double *values, size_t count)
{
    for (size_t i = 0; i < count / 2; i++) {
        const double held = values[i];
        values[i] = values[count - 1 - i];
        values[count - 1 - i] = held;
    }
}

struct extremes array_extremes(const double *values, size_t count)
{
    double low = values[0], high = values[0];
    const size_t half = count / 2;
    /* From two places at once, so that fewer comparisons wait for each other. */
    const double *later = values + count - half;
#pragma omp simd reduction(min : low) reduction(max : high)
    for (size_t i = 0; i < half; i++) {
        const double less = values[i] < later[i] ? values[i] : later[i];
        const double more = values[i] > later[i] ? values[i] : later[i];
        low = less < low ? less : low;
        high = more > high ? more : high;
    }
    return (struct extremes){fmin(low, values[half]), fmax(high, values[half])};
}
