/* The run log holds raw data against time, which escape lists and bins lack. */
#pragma once

#include "drivers/file/shot.h"
#include "proto/settings.h"

/* Turns a list into photon times, or bins into a trace of counts, on a straight ramp of barrier
 * magnitudes: at ramp.speed, or else at a nominal speed. Adapts the settings to that. */
bool nominal_ramp_apply(struct shot *shot, struct settings *settings, struct error *error);
