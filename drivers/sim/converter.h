/* An analog-to-digital converter, which may be nonlinear. */
#pragma once

#include <gsl/gsl_rng.h>

#include "proto/block.h"

struct sim_converter {
    struct channel channel; /* The straight line that its maker states. */
    double
        *edges; /* Where each code gives way to the next, in ideal codes; NULL if it is linear. */
};

struct sim_converter sim_converter_linear(double centre_V, double range_V, int bits);
void sim_converter_free(struct sim_converter *converter);

/* Draws new errors, each rms and in steps: a smooth one across the range, of a few waves, and one
 * in the width of each code. */
void sim_converter_distort(struct sim_converter *converter, double integral_steps,
                           double differential_steps, gsl_rng *random);

int32_t sim_converter_code(const struct sim_converter *converter, double volts);
