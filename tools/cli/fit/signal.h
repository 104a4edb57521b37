/* The detector settings of an analog trace, for users who have not given them. */
#pragma once

#include "tools/cli/fit/recording.h"

/* Sets polarity, threshold and kind of signal in an otherwise complete recording, and notes what it
 * chose. `volts` are its detector's samples, and `step_V` their converter's step or 0. */
bool signal_settle(const double *volts, double step_V, struct recording *recording, json_t *notes,
                   struct error *error);
