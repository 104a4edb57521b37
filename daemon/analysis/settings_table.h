/* The settings that decide a run's result: sections plasma, detector, ramp, barrier and fit. */
#pragma once

#include "proto/settings.h"

extern const struct setting analysis_settings[];
