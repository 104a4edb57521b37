/* Tells a ramp that moves in steps from a smooth one, and finds its plateaus. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* With more noise than this, the mean of many codes shows nothing of the converter's steps. */
#define DITHER_CODES 0.45
#define LEAST_STEP_CODES 1.5 /* With less, a smaller step is the converter's own. */

struct plateau {
    size_t first, end; /* Indices of the values. */
    double level;
};

/* All zeros is empty. */
struct plateaus {
    struct plateau *each;
    size_t count, capacity;
    double noise; /* Of one value, on a plateau. */
};

/* Whether the values move mainly by jumps between flat plateaus, or hold a single level. Each value
 * is the mean of `codes_per_value` codes; the staircase of the converter itself does not count. */
bool plateaus_find(const double *values, size_t count, size_t codes_per_value,
                   struct plateaus *plateaus);
void plateaus_free(struct plateaus *plateaus);
