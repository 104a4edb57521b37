/* What the spectrum of pulse heights says about a threshold. */
#pragma once

#include "daemon/analysis/pulses/heights.h"

/* From heights that were collected just clear of the noise. Half a typical pulse if that loses next
 * to none; otherwise less, but never below the threshold that they were collected at. */
double spectrum_threshold_V(const struct heights *heights);

struct pulse_share {
    double value;
    double uncertainty; /* Standard, as a share of the value; infinite if nothing can be said. */
};

/* The share of all pulses that pass the heights' threshold. A gamma distribution, which runs from a
 * photomultiplier's peak to an MCP's exponential, is fitted above it and continued to zero. */
struct pulse_share spectrum_share(const struct heights *heights);
