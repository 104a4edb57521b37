/* Where an analog signal rests before the plasma comes. */
#pragma once

#include <stddef.h>

/* In the unit of the samples. */
struct baseline {
    double level;
    double noise; /* A standard deviation, if it is Gaussian. */
};

/* From the median and the median deviation of at least one sample, which a few dark pulses do not
 * move. */
struct baseline baseline_find(const double *samples, size_t count);
