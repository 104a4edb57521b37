/* Reads a charge record as the trace that it was: a level against time, at any resolution. */
#pragma once

#include <math.h>

#include "daemon/fit/record.h"

/* The last mark that is no later than `time_s`, or else the first. */
struct cut trace_cut(const struct tpar_record *record, double time_s);

/* Between marks the barrier falls evenly. Both stay within the record. */
double trace_barrier_V(const struct tpar_record *record, double time_s);
double trace_time_s(const struct tpar_record *record, double barrier_V);

static inline double trace_samples(const struct tpar_record *record, struct cut from, struct cut to)
{
    return round((to.time_s - from.time_s) / record->sample_s);
}

/* The mean sample between two times, or around them if no mark lies between. */
double trace_level(const struct tpar_record *record, double from_s, double to_s);

/* The barrier's mean fall between two times; 0 if no mark lies between. */
double trace_speed_V_per_s(const struct tpar_record *record, double from_s, double to_s);

/* Where a signal that rises from `from_s` stops rising, as it does when an amplifier or converter
 * clips it; the record's end if it still rises at `until_s`. It is smoothed over `scale_s`. */
double trace_ceiling_s(const struct tpar_record *record, double from_s, double until_s,
                       double scale_s);
