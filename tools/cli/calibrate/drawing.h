/* A picture of what a calibration fitted. */
#pragma once

#include "tools/cli/calibrate/calibration.h"

void calibration_draw(FILE *file, const struct calibration *calibration,
                      const struct shot_set *shots);
