/* Finds mains hum and other steady tones in a charge signal's baseline. */
#pragma once

#include "daemon/fit/charge/judge.h"

/* Gives `trial`, which has none, those that gain their price. Sets the judge's least_hum if the
 * baseline drifts as slow hum would. */
void tones_find(struct judge *judge, struct noise_trial *trial);
