/* What an oscilloscope writes for a signal that has left its range. */
#pragma once

#include <jansson.h>

#include "drivers/file/arrays.h"

/* Puts such samples at the signal's extreme, as if it had been clipped there, and notes them. They
 * are the infinite ones, and zeros that the signal goes to straight from its extreme. At least one
 * sample must be finite. Returns the rails, each NaN unless samples were put there. */
struct extremes over_range_clip(double *volts, size_t count, json_t *notes);
