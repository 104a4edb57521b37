/* Finds how far the ramp is one smooth curve on each side of a moment, but for hum and for what a
 * converter's errors could explain. */
#pragma once

#include "daemon/analysis/ramp/hum_origin.h"
#include "daemon/analysis/ramp/mains.h"

/* A run's monitor, and what is known of it. Times are its own. */
struct monitor {
    const struct levels *levels;
    double code_V;      /* Of the monitor; positive. */
    bool has_own_codes; /* They are a converter's, and not just a fine grid for a file's volts. */
    double sample_s, smoothing_s;
    enum hum_origin hum; /* As stated. */
};

struct smooth_stretch {
    struct merged_cells cells;
    double tolerance_codes;       /* The most rms that may be the converter's. */
    double dither_variance;       /* Of a sample before it was rounded. */
    double mains_Hz[MAINS_KINDS]; /* Those that suit it best; 0 if it is too coarse to show hum. */
};

/* Whether the monitor is plainly good there: a cubic leaves only white noise over two periods of
 * the mains or over ramp.smoothing, and passes so many codes that neither that nor the converter
 * can tilt it. */
bool stretch_is_clean(const struct monitor *monitor, double time_s);

/* False if the stretch is too short to fit, or the ramp stands still in it. */
bool stretch_find(const struct monitor *monitor, double time_s, struct smooth_stretch *stretch);
