/* What an analog trace shows about its detector, for users who have not said. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct waveform {
    int sign;           /* +1 or -1: the way the signal goes. */
    double threshold_V; /* Half a typical pulse, and clear of the noise. */
    bool has_pulses;    /* It begins with single ones. */
    bool has_flood;     /* Somewhere it stays off its baseline for long. */
    bool fluctuates;    /* It often falls back sharply, which a running sum cannot do. */
};

/* The trace must begin on its baseline. `step_V` is its converter's, and `sign` 0 if unknown. */
struct waveform waveform_survey(const double *volts, size_t count, double step_V, int sign);
