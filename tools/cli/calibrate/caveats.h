/* Notes on a calibration as a whole. */
#pragma once

#include "tools/cli/calibrate/findings.h"

void caveats_add(const struct shot_set *shots, const struct measurements *found,
                 struct calibration *calibration);
