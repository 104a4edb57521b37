/* The part of a ramp in which the barrier is lowered, for a file that is known to hold one run. It
 * sees the whole ramp and goes by shape alone. The run finder cannot stand in: it must decide as
 * data comes, by volts and seconds, and so would split a ramp at a pause or cut a slow one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct sweep {
    size_t first, end;   /* The samples to keep: all but what rises to the start or flies back. */
    double from_V, to_V; /* Equal if the ramp does not move. */
    bool is_repeated;    /* Another as large lies outside. */
};

/* Of a large fall and a large rise, the sweep is the slower; if they are alike, it is the one
 * towards zero. `known_sign` settles it instead: +1 for the fall, -1 for the rise, or 0. */
struct sweep sweep_find(const double *volts, size_t count, double known_sign);
