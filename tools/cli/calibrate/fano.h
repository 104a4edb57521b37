/* The Fano factor of the plasma's counts, from the differences between neighbouring gates early in
 * the rise, taken to zero rate: there neither dead time nor the escapes' regularity lowers it. */
#pragma once

#include "tools/cli/calibrate/least_squares.h"
#include "tools/cli/calibrate/warm_shot.h"

struct fano {
    struct estimate whole;
    struct estimate slow; /* The part of it that is spread over the tail; 0 without one. */
    double dark;          /* The factor of the dark counts, at least 1. */
};

/* Needs a fit of the curve. `tail_s` is the response time, or 0. */
struct fano fano_measure(const struct shot_set *shots, double tail_s);
