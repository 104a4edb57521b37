/* What an analog trace shows about its detector, for users who have not said. */
#pragma once

#include <stdbool.h>

#include "daemon/analysis/pulses/heights.h"

struct waveform {
    struct pulse_trace trace; /* With the way that the signal goes. */
    double threshold_V;       /* Below most pulses, and clear of the noise. */
    bool has_pulses;          /* It begins with single ones. */
    bool has_flood;           /* Somewhere it stays off its baseline for long. */
    bool fluctuates;          /* In its flood it often falls sharply, which a running sum cannot. */
};

/* The trace must begin on its baseline, which may drift and hum. `step_V` is its converter's, and
 * `sign` 0 if unknown. */
struct waveform waveform_survey(const double *volts, size_t count, double step_V, int sign);
