/* The shots' spectra, summed where they are alike, and fitted with given time constants. */
#pragma once

#include "tools/cli/calibrate/warm_shot.h"

enum {
    FLAT,
    FIRST_TAIL,
    SECOND_TAIL,
    READING_NOISE, /* Of a running sum, whose differences are taken. */
    TERM_COUNT
};

/* Like stretches of like shots. */
struct pool {
    const struct warm_shot *first;
    size_t stage; /* 0 for the rise, 1 past the bend, 2 later. */
    double stretches;
    struct spectrum sum;
    double fitted[BANDS], sizes[TERM_COUNT];
};

struct pools {
    struct pool *each;
    size_t count;
    bool is_summed, expects_delay;
    double shortest_s, longest_s; /* Of the time constants that they can show. */
};

/* Up to two time constants, the slower first. */
struct tails {
    double log_s[2];
    int tail_count;
    double deviance;
};

/* The caller frees `each`. */
struct pools pools_make(const struct shot_set *shots);

/* Fits the sizes of each pool's terms, and gives the same tails with their deviance. */
struct tails pools_try(struct pools *pools, struct tails trial);

/* The deviance for each degree of freedom, but at least 1. */
double pools_misfit(const struct pools *pools, const struct tails *trial);

/* Drops each pool's worst band if it stands above the last fit as a line, and says whether any did.
 */
bool pools_drop_lines(struct pools *pools);
void pools_drop_slow_bands(struct pools *pools);
