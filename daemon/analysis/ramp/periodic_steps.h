/* Finds steps that come at a fixed period, as from a waveform generator. About a smooth curve they
 * leave a sawtooth, which shows in the spectrum even if each step is lost in the noise. */
#pragma once

#include <stdbool.h>

#include "daemon/analysis/ramp/cubic.h"

/* The values jump at first_jump + k period, in indices, for any whole k. */
struct periodic_steps {
    double period, first_jump;
};

/* `cubic` is the fit of the values, each the mean of `codes_per_value` codes. A ripple that does
 * not have the height of a step, such as pickup, is no sawtooth. */
bool periodic_steps_find(const double *values, size_t count, size_t codes_per_value,
                         const struct cubic *cubic, struct periodic_steps *steps);
