/* When in a run the raw data was flawed, so that a result can be doubted only if that was in its
 * window. */
#pragma once

#include <stddef.h>

enum flaw_kind {
    FLAW_RAMP_RAILED,
    FLAW_RAMP_ERROR, /* Its size is in barrier volts. */
    FLAW_OUTSIDE_TABLE,
    FLAW_HUM_UNSURE, /* Hum was taken as pickup, though the counts did not say so. */
    FLAW_KINDS
};

enum {
    MAX_FLAWS = 64
};

/* All zeros is empty. When a kind's list is full, its last entry grows to cover the rest. */
struct flaws {
    struct flaw {
        double from_s, to_s, size;
    } each[FLAW_KINDS][MAX_FLAWS];
    size_t count[FLAW_KINDS];
};

/* In time order for each kind. */
void flaws_add(struct flaws *flaws, enum flaw_kind kind, struct flaw flaw);

/* The size of the largest that touches a stretch of time; 0 if none does. */
double flaws_worst(const struct flaws *flaws, enum flaw_kind kind, double from_s, double to_s);
