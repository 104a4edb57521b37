/* From volts in a file back to the codes of a converter. */
#pragma once

#include "drivers/file/arrays.h"
#include "proto/block.h"

/* The step of the converter that took these samples, or 0 if they show none. */
double codes_step_V(const double *volts, size_t count);

/* Whether consecutive samples scatter, as those of a table or a coarse converter do not. */
bool codes_are_noisy(const double *volts, size_t count);

/* A channel for these samples: with `step_V`, or if that is 0 with a billion codes. The highest or
 * lowest sample is at a rail only if noise vanishes there, which is how clipping shows, or if
 * it is one of `rails_V`, which may be NULL. */
struct channel codes_channel(const double *volts, size_t count, double step_V,
                             const struct extremes *rails_V);

/* No sample may lie below the channel's origin. The caller frees the codes. */
int32_t *codes_from_volts(const struct channel *channel, const double *volts, size_t count);
