/* Measures a charge signal's noise from the misfit of its bins, the lead-in's among them. */
#pragma once

#include "daemon/fit/charge/judge.h"

/* Adjusts the sizes of the shot noise and the white noise alone. */
void noise_measure_roughly(const struct noise_evidence *evidence, struct charge_noise *noise);

/* Also gives it the tones, wander and unstated tail that the bins ask for, and no others. */
void noise_measure(const struct noise_evidence *evidence, struct charge_noise *noise);
