/* The depth of the vacuum well on the axis of a stack of cylindrical electrodes. */
#pragma once

#include <stddef.h>

#include "daemon/fit/trap/trap.h"
#include "proto/error.h"

enum {
    ELECTRODE_TABLE_ROWS = 1201
};

/* Fills the stack's electrodes, and nothing else, from text as barrier.electrodes describes it. */
bool electrodes_parse(const char *text, struct stack *stack, struct error *error);

/* Tabulates the depth against the ramped electrode's voltage, over twice the range of the others.
 * `text` is as barrier.electrodes describes. The depth is negative where the well holds negative
 * particles, and zero where there is none. Neighbours meet halfway across the gap between them, and
 * the wall beyond both ends is grounded. The error is below 1e-5 of the largest voltage. */
bool electrodes_tabulate(const char *text, double wall_radius_m,
                         double ramp_V[ELECTRODE_TABLE_ROWS], double depth_V[ELECTRODE_TABLE_ROWS],
                         struct error *error);
