/* The empty well on the axis of a stack, against the ramp. */
#pragma once

#include <stdbool.h>

#include "daemon/fit/trap/trap.h"

enum {
    WELL_ROWS = 1201
};

struct well {
    double charge_sign;
    bool exits_first;  /* The particles leave by the first electrode's end. */
    bool opens;        /* Whether the ramp can empty it. */
    double ramp_sign;  /* +1 if the ramp falls to do so, -1 if it rises. */
    double deepest_V;  /* The ramp where the well is deepest. */
    double floor_m;    /* The place of its floor then. */
    double emptiest_V; /* The nearest ramp at which it is shallowest. */

    /* The depth to the lower rim, never negative, over twice the range of the other voltages. The
     * ramp rises. The error is below 1e-5 of the largest voltage. */
    double ramp_V[WELL_ROWS], depth_V[WELL_ROWS];
};

/* Finds which particles the stack holds and which way they leave. It takes about a millisecond.
 * Returns NULL, or a constant message that says why the stack forms no well. */
const char *well_find(const struct stack *stack, struct well *well);

/* Between the rows by a cubic, and straight on beyond them. */
double well_depth_V(const struct well *well, double ramp_V);

/* The inverse, between deepest_V and emptiest_V, and straight on beyond them. */
double well_ramp_V(const struct well *well, double depth_V);

/* Turns the stack so that positive particles leave by its last end as its ramp falls. Its ramp is
 * then ramp_sign times the true one, and its z the true one or the negative. */
void well_orient(const struct well *well, struct stack *stack);
