/* The heights of a trace's first pulses, as the discriminator sees them. */
#pragma once

#include <stddef.h>

enum {
    HEIGHTS_MOST = 1000
};

/* A sampled waveform, which goes upward from `baseline_V` once it is multiplied by `sign`. */
struct pulse_trace {
    const double *volts;
    size_t count;
    int sign;
    double baseline_V; /* At its start, before the sign. */
};

struct heights {
    double threshold_V;
    size_t count;
    double each_V[HEIGHTS_MOST]; /* Smallest first. */
};

/* Takes only pulses that rise from the baseline and return to it, and stops where they begin to
 * hide each other or after `most`. */
void heights_collect(const struct pulse_trace *trace, double threshold_V, size_t most,
                     struct heights *heights);

/* 0 if there are none. */
double heights_quantile_V(const struct heights *heights, double share);

/* A pulse is missed if it comes before the last has passed its peak. */
struct blindness {
    double share;         /* Of the time. */
    double pulse_samples; /* After each pulse, on average. */
};

/* Within samples [first, end). */
struct blindness heights_blindness(const struct pulse_trace *trace, double threshold_V,
                                   size_t first, size_t end);
