/* The sim.* settings. docs/simulator.md explains each. */
#pragma once

#include "proto/settings.h"

extern const struct setting sim_settings[];

/* Words that the analysis settings share with them. */
extern const char *const sim_sign_names[], *const sim_signal_names[], *const sim_species_names[];
