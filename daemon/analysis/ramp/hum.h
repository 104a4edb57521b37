/* Fits hum, a sum of steady tones, to a stretch of the ramp's monitor.
 *
 * The stretch is cut into segments. The ramp is a cubic of its own in each, while the tones run
 * through all. A segment is weighted by how well it is fitted, so those with a corner of the ramp
 * count for nothing. Times are in scans, and amplitudes in codes. */
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

#define HUM_LOWEST_HZ 40.0
#define HUM_HIGHEST_HZ 500.0

enum {
    HUM_MOST_TONES = 8,
    HUM_MOST_SEGMENTS = 6,
    HUM_LONGEST_SEGMENT = 256,
};

/* All zeros is silence. */
struct hum {
    size_t tone_count;
    struct tone {
        double radians_per_scan;
        double complex amplitude; /* The tone is its real part, turning from origin_scan. */
    } tones[HUM_MOST_TONES];
    double origin_scan;
};

/* Means of `cell_scans` codes each, from `first_scan` on. */
struct hum_cells {
    const double *means;
    size_t segment_count, segment_cells, cell_scans;
    double first_scan, scan_period_s;
};

/* Fits the known tones afresh, and drops those that have died away. Changes nothing if the ramp
 * hides them. */
void hum_follow(struct hum *hum, const struct hum_cells *cells);

/* Adds tones, but only if they then explain all that the cubics do not. Neither the steps of a
 * ramp nor a sequence that repeats quickly is taken for hum. */
void hum_search(struct hum *hum, const struct hum_cells *cells);

/* What a first-order low-pass filter leaves of it. */
struct hum hum_low_passed(const struct hum *hum, double time_constant_scans);

double hum_at(const struct hum *hum, double scan);
