/* Why a trap has no solution, with the numbers that show the way out. */
#pragma once

#include <jansson.h>

#include "tools/cli/trap/solved_setup.h"

/* {"status", "message"}, and whichever apply of "greatest_depth_V", "particles_that_fit" and
 * "solvable_temperature_K". For the last two it solves up to a dozen other plasmas, and calls
 * `announce` before each. */
json_t *failure_of(const struct solved_setup *solved,
                   void (*announce)(double particles, double temperature_K));
