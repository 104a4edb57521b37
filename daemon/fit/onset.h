/* Finds where the count rate first leaves its background, with no model of the plasma. */
#pragma once

#include "daemon/fit/counting.h"

enum {
    FEWEST_MARKS = 3 /* From the onset to the end of any window. */
};

struct onset {
    struct cut cut; /* Before it there is background, and at most a few of the plasma's counts. */
    double background; /* Per exposure, before the cut. */
};

/* Looks at the marks up to `last`. False if no rise stands out. The cost grows with the logarithm
 * of their number. A charge record is looked at whole, and has a search of its own. */
bool onset_find(const struct counting *counting, size_t last, struct onset *onset);

/* The first mark with `net_counts` above background since the onset, and well clear of the
 * background's noise; or the record's end. */
struct cut onset_reach(const struct counting *counting, const struct onset *onset,
                       double net_counts);

/* The counts above background from the onset to `mark`. An integrated signal shows them as its
 * level. */
double onset_net_counts(const struct counting *counting, const struct onset *onset, size_t mark);

/* Where `net_counts` above background have come since the onset; or the record's end. */
struct cut onset_cut_after(const struct counting *counting, const struct onset *onset,
                           double net_counts);

/* Whether a list's counts before mark `end` are spaced more evenly than random ones can be, as
 * escapes are once their space charge matters. */
bool onset_is_regular(const struct tpar_record *record, size_t end);
