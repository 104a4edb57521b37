/* What a lab does: calibrate on warm shots with nothing stated of the detector, paste the settings,
 * and measure cold ones. `detector` is sim.* assignments with spaces between. */
#pragma once

#include "tests/analysis/trial.h"

/* From 20 shots at 300 K, as tpar calibrate --json prints it. */
json_t *rehearsal_calibrate(const char *detector, int seed);

/* Other shots, at 5 K, with the settings of that calibration. */
struct tally rehearsal_tally(const char *detector, int seed, json_t *calibration, size_t shots);
