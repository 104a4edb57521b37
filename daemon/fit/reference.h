/* The paper's way to the maximum: the curve solved afresh at every bin edge, and Nelder-Mead. It
 * checks the fast method, and is the baseline for its speed. */
#pragma once

#include "daemon/fit/likelihood.h"

/* Maximises the same likelihood as optimise does, from `*parameters`. */
bool reference_fit(const struct problem *problem, struct parameters *parameters);
