/* Finds the plasma's rise in a charge record, with no model of the plasma and at any sample rate.
 *
 * A logistic flow, as the amplifier would pass it, is matched to a few dozen cells of the trace.
 * The cells are then drawn anew around the match, until they suit its width. */
#pragma once

#include "daemon/fit/record.h"

struct rise {
    double middle_s; /* The flow is at half of its final value. */
    double width_s;  /* Before that it grows by e in this time. */
    double flow;     /* The final one, in the record's counts per sample. */
    double level;    /* Of the baseline before the rise, in the same unit. */
    double variance; /* Per sample, if the baseline's scatter there were white. */
    double height;   /* Soon after the middle, over that scatter. */
};

/* `tail_s` is the amplifier's decay time, unless the record is integrated. False if no rise stands
 * out from the baseline before it, and lasts. */
bool rise_find(const struct tpar_record *record, double tail_s, struct rise *rise);

/* Matches it again from farther off, where it seems about twice as wide or more. */
bool rise_widen(const struct tpar_record *record, double tail_s, struct rise *rise);

/* Where the signal is still a few thousandths of what it will be. */
double rise_foot_s(const struct rise *rise);
