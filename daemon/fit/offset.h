/* A fit's voltage offset uses up one of its counts, which biases a temperature from n counts by
 * about -1/n. Integrating the offset out, instead of maximising over it, leaves the factor of its
 * error in the likelihood, and that cancels the loss. */
#pragma once

#include "daemon/fit/window.h"

/* The power of kT/q with which that error goes near a temperature, from 0 to 1. It would be 1 for
 * a curve that only stretches, but space charge and delays do not. A free amplitude reads high by
 * about as much as the offset reads low, and gives 0. */
double offset_power(const struct task *task, const struct window *window, double log_thermal);
