/* How the fit of the curve allows for counts that were lost. Gaps between single counts show them
 * directly; for pulses and bins they are a term of the curve. */
#pragma once

#include "tools/cli/calibrate/findings.h"

/* Needs a fit of the curve, the tail and the edge of the gaps. It fits the curve again, and is
 * false if that fails. */
bool dead_time_settle(const struct shot_set *shots, struct measurements *found);

/* Frees the fading of the gain, unless it is stated, if the curve shows one. */
bool dead_time_look_for_fading(const struct shot_set *shots, struct measurements *found);
