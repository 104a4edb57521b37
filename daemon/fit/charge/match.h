/* Matches a flow that is logistic against the barrier, as the amplifier would pass it, to a few
 * dozen cells of a charge record. */
#pragma once

#include "daemon/fit/record.h"

#define MATCH_NARROWEST_CELLS 0.7 /* Of the widths that are tried. */

enum {
    MATCH_CELLS = 64,
    MATCH_FEWEST_CELLS = 8,
};

struct rise {
    double middle_V, middle_s; /* The flow for each volt is at half of its final value. */
    double width_V,
        width_s;      /* Before that it grows by e in this fall, which takes this time there. */
    double flow;      /* The final one at that speed, in the record's counts per sample. */
    double level;     /* Of the baseline before the rise, in the same unit. */
    double variance;  /* Per sample, if the baseline's scatter there were white. */
    double height;    /* Soon after the middle, over that scatter. */
    double roughness; /* The misfit there, over the signal. */
    bool is_clear;    /* It stands out from the baseline. */
};

/* A stretch of the record. `wander` is the most scatter that wider ones have shown in the baseline.
 */
struct stretch {
    double from_s, to_s, wander;
};

/* The best match, which also updates the stretch's wander. False if the stretch is too short, or
 * nothing in it rises. `tail_s` is the amplifier's decay time, unless the record is integrated. */
bool match_rise(const struct tpar_record *record, double tail_s, struct stretch *stretch,
                struct rise *rise);

/* Whether mains hum of about the rise's height explains all between two times as well. */
bool match_is_hum(const struct tpar_record *record, double from_s, double to_s,
                  const struct rise *rise);

/* Where the signal is still a few thousandths of what it will be. */
double rise_foot_s(const struct tpar_record *record, const struct rise *rise);

/* When the barrier is so many widths past the middle. It may lie outside the record. */
double rise_time_s(const struct tpar_record *record, const struct rise *rise, double widths);
