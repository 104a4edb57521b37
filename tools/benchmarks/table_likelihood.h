/* What minuit.py calls. The variables are ln(T / K), and u at the last edge: the nearly independent
 * pair that our own optimiser uses. */
#pragma once

#include "daemon/fit/tpar.h"

/* Simulates and bins a shot for the other two, and gives the start that both sides get. */
bool choose_shot(double window_counts, uint64_t shot, double start[2]);

/* The negative log likelihood, in the form that iminuit calls without going through Python. */
double table_cost(uint32_t count, const double *x);

double time_our_fit_s(struct tpar_temperature *temperature);
