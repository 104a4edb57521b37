/* Finds the plasma's rise in a charge record, with no model of the plasma and at any sample rate.
 * The stretch that is matched is drawn anew around each match, until it suits its width. */
#pragma once

#include "daemon/fit/charge/match.h"

enum {
    MOST_RISES = 4
};

/* Finds the main rise, which stands out from the baseline before it and lasts, and then ever
 * earlier ones on which that stands. Returns their number, up to `most`. `tail_s` is the
 * amplifier's decay time, unless the record is integrated. */
size_t rise_find(const struct tpar_record *record, double tail_s, struct rise *rises, size_t most);

/* Matches it again from farther off, where it seems about twice as wide or more. */
bool rise_widen(const struct tpar_record *record, double tail_s, struct rise *rise);
