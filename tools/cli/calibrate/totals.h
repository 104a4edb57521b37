/* A detector's running total against time, with every count or sample kept. */
#pragma once

#include "daemon/analysis/detector.h"
#include "daemon/fit/record.h"

/* Mark 0 opens it with a total of zero. All zeros is empty. */
struct totals {
    double *time_s, *total;
    size_t count;
    double blind_s;  /* For analog pulses: the mean time after one in which no other is found. */
    bool has_events; /* Each later mark is one count. Otherwise it ends a sample or a bin. */
};

/* On the clock of the record that the analysis makes of the same block. Charge is in V s, or in V
 * if it is integrated. It has its baseline, and ends where it first reaches a rail after `onset_s`.
 */
struct totals totals_from_block(struct detector detector, const struct block *block,
                                double onset_s);

/* A list or bins, whose time is the fall of the barrier over `speed_V_per_s`. */
struct totals totals_from_rows(const struct tpar_record *record, double speed_V_per_s);
void totals_free(struct totals *totals);

/* Drops the marks from `count` on. */
void totals_shorten(struct totals *totals, size_t count);

/* A time at which the total is known. */
struct instant {
    size_t mark; /* The last by then. */
    double time_s, total;
};

/* At `time_s` among events, and otherwise at the last mark before it; always within the totals. */
struct instant totals_at(const struct totals *totals, double time_s);

/* The mean time between marks, for samples and bins; 0 for events. */
double totals_period_s(const struct totals *totals);
