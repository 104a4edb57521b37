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

static struct extremes widened(struct extremes extremes, double low, double high)
{
    return (struct extremes){low < extremes.low ? low : extremes.low,
                             high > extremes.high ? high : extremes.high};
}

struct extremes array_extremes(const double *values, size_t count)
{
    struct extremes extremes = {values[0], values[0]};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        const struct extremes first = {values[i], values[i]},
                              third = {values[i + 2], values[i + 2]};
        const struct extremes early = widened(first, values[i + 1], values[i + 1]);
        const struct extremes late = widened(third, values[i + 3], values[i + 3]);
        const struct extremes four = widened(early, late.low, late.high);
        extremes = widened(extremes, four.low, four.high);
    }
    for (; i < count; i++)
        extremes = widened(extremes, values[i], values[i]);
    return extremes;
}
