/* A record as a fit counts it: against time or volts, with its dead time, and without its bursts.
 */
#pragma once

#include "daemon/fit/bursts.h"

struct counting {
    const struct tpar_record *record;
    bool by_time; /* Exposure is in seconds, not volts. */
    double dead_time_s;
    double ramp_speed_V_per_s; /* For a record without times; may be 0. */
    struct bursts bursts;
    bool is_paralysable;
    double excess_variance; /* Of counts that come in clusters, over that of Poisson's. */
};

/* A fit counts in units of so many of the record's counts, in which their variance is Poisson's. */
static inline double counting_unit(const struct counting *counting)
{
    return 1 + counting->excess_variance;
}

static inline double counting_counts(const struct counting *counting, struct cut from,
                                     struct cut to)
{
    return (bursts_leave_out(&counting->bursts, to.counts) -
            bursts_leave_out(&counting->bursts, from.counts)) /
           counting_unit(counting);
}

/* What background is proportional to. */
static inline double counting_exposure(const struct counting *counting, struct cut from,
                                       struct cut to)
{
    return counting->by_time ? to.time_s - from.time_s : from.barrier_V - to.barrier_V;
}

/* The counts above a background, which is per exposure. */
static inline double counting_net(const struct counting *counting, double background,
                                  struct cut from, struct cut to)
{
    return counting_counts(counting, from, to) - background * counting_exposure(counting, from, to);
}

/* 0 if it is not known. */
static inline double counting_duration_s(const struct counting *counting, struct cut from,
                                         struct cut to)
{
    if (counting->record->has_times)
        return to.time_s - from.time_s;
    const double speed = counting->ramp_speed_V_per_s;
    return speed > 0 ? (from.barrier_V - to.barrier_V) / speed : 0;
}
