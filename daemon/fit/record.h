/* The escapes of one run as a cumulative curve: marks of barrier, count and time. Lists, bins,
 * photon times and charge signals all take this form, and any bins can be cut from it by search,
 * without visiting each count. */
#pragma once

#include "daemon/fit/tpar.h"

#define RECORD_MOST_V 1e9 /* Any list of smaller voltages makes a record. */

struct tpar_record {
    size_t mark_count, capacity;
    double *barrier_V; /* Never rising. */
    double *counts;    /* Up to and including this mark; 0 at the first. */
    double *time_s;    /* Meaningful if has_times. */
    bool *exact;       /* The counts since the last mark came at this one, not somewhere between. */

    double trimmed_counts; /* Of a burst or stray that was cut from its end. */

    bool has_times;
    bool is_list;    /* It begins with its first count: the ramp began somewhere above. */
    bool is_bunched; /* Counts came in bunches, as on a stepped ramp, faster than time_s shows. */

    /* Its counts are the running sum of an analog signal's samples. Each stands on a pedestal that
     * keeps it positive, and whose Poisson noise is about the baseline's. See charge/trace.h. */
    bool is_charge;
    bool is_integrated; /* That signal follows the particles' number, and not their flow. */
    double sample_s;
};

/* A place on the curve, at or after `mark` and before the next. */
struct cut {
    size_t mark;
    double barrier_V, counts, time_s;
};

/* These two return false if memory runs out. All zeros is an empty record. */
bool record_reserve(struct tpar_record *record, size_t capacity);
bool record_append(struct tpar_record *record, struct cut cut, bool exact);
void record_release(struct tpar_record *record);

/* Into room that is reserved. */
static inline void record_put(struct tpar_record *record, size_t mark, struct cut cut, bool exact)
{
    record->barrier_V[mark] = cut.barrier_V;
    record->counts[mark] = cut.counts;
    record->time_s[mark] = cut.time_s;
    record->exact[mark] = exact;
}

static inline struct cut record_cut_at_mark(const struct tpar_record *record, size_t mark)
{
    return (struct cut){mark, record->barrier_V[mark], record->counts[mark], record->time_s[mark]};
}

static inline struct cut record_end(const struct tpar_record *record)
{
    return record_cut_at_mark(record, record->mark_count - 1);
}

/* The cut at `barrier_V`, within the record, searching onward from mark `from`. Where that falls
 * among counts whose places are not known, it moves down to the next mark. */
struct cut record_cut_at_barrier(const struct tpar_record *record, double barrier_V, size_t from);

/* The first mark from `from` onward with more than `counts`; mark_count if there is none. */
size_t record_mark_past(const struct tpar_record *record, double counts, size_t from);

/* The log likelihood that two stretches gain from a rate each, over one rate for both. */
double two_rate_gain(double counts, double exposure, double other_counts, double other_exposure);

/* A copy up to `last_counts` whose size grows with the logarithm of the count: thinned after
 * `start`, and sparse before it. NULL if memory runs out. */
struct tpar_record *record_excerpt(const struct tpar_record *record, struct cut start,
                                   double last_counts, double thermal_V);
