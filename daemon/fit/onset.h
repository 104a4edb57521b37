/* Finds where the count rate first leaves its background, with no model of the plasma. */
#pragma once

#include "daemon/fit/record.h"

struct onset {
    struct cut cut; /* Before it there is background, and at most a few of the plasma's counts. */
    double background; /* Per exposure, before the cut. */
};

/* False if no rise stands out; flat background passes about once in 10^5 records. The cost grows
 * with the logarithm of the number of marks. */
bool onset_find(const struct tpar_record *record, bool by_time, struct onset *onset);

/* The first mark with `net_counts` above background since the onset, and well clear of the
 * background's noise; or the record's end. */
struct cut onset_reach(const struct tpar_record *record, bool by_time, const struct onset *onset,
                       double net_counts);

/* Where `net_counts` above background have come since the onset; or the record's end. */
struct cut onset_cut_after(const struct tpar_record *record, bool by_time,
                           const struct onset *onset, double net_counts);

/* The net counts in the thin tail of a record with times: those that come, roughly, before the
 * count per volt reaches a seventh of its highest. */
double onset_tail_counts(const struct tpar_record *record, const struct onset *onset);

/* Whether a list's early counts are spaced more evenly than random ones can be, as escapes are once
 * their space charge matters. Background passes about once in 10^5 lists. */
bool onset_is_regular(const struct tpar_record *record);
