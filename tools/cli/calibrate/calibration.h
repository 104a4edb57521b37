/* A detector's numbers from a set of warm shots. */
#pragma once

#include "tools/cli/calibrate/findings.h"
#include "tools/cli/calibrate/gathered.h"

/* Values of the detector that are chosen in `settings` are held. Shots that are unlike the rest are
 * dropped, and the others are left with their fit and the centre of their escapes. */
bool calibration_make(struct gathered *gathered, const struct settings *settings,
                      struct calibration *calibration, struct error *error);
