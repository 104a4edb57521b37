/* Bins cut from a record to suit a temperature. Their number is bounded, so a fit costs the same
 * whatever the count. */
#pragma once

#include <stdalign.h>

#include "daemon/fit/record.h"

enum {
    MAX_EDGES = 520
};

/* How a record's counts relate to background and dead time. */
struct counting {
    const struct tpar_record *record;
    bool by_time; /* Exposure is in seconds, not volts. */
    double dead_time_s;
    double ramp_speed_V_per_s; /* For a record without times; may be 0. */
};

struct bins {
    size_t count;
    struct cut first, last;
    alignas(32) double edge_V[MAX_EDGES]; /* Falling; one more than there are bins. */
    double counts[MAX_EDGES];
    double exposure[MAX_EDGES];

    /* The share of the bin's time in which the detector could count. Charging each count's dead
     * time to its own bin can make one negative; the likelihood needs only their sum. */
    double live[MAX_EDGES];
};

/* Seconds between two cuts, or 0 if that is not known. */
double counting_duration_s(const struct counting *counting, struct cut from, struct cut to);

void bins_begin(struct bins *bins, struct cut first);

/* Adds one bin, unless `to` is no lower than the last edge. */
void bins_add(struct bins *bins, const struct counting *counting, struct cut to);

/* For the bins still to come down to `end`: so narrow that binning moves the temperature by about
 * 0.1% rms at most. */
double bins_width_V(const struct bins *bins, struct cut end, double thermal_V);

/* Adds bins down to `end`. Each run of empty bins becomes one, which changes no likelihood. */
void bins_fill(struct bins *bins, const struct counting *counting, struct cut end, double width_V);
