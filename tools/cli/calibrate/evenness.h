/* Close pairs of escapes are scarce: each holds the next back, until the bounce and the detector's
 * tail scatter them. So a dead time hides fewer than it would of random arrivals. */
#pragma once

#include "tools/cli/calibrate/warm_shot.h"

struct evenness {
    double spacing_s; /* The least between two escapes. */
    double scatter_s; /* Each arrival is late by an even chance of up to this. */
};

/* `tail_s` is the response time. */
struct evenness evenness_of(const struct warm_shot *shot, double tail_s);

/* The arrivals between two times after another, over those of random ones, where `escapes_per_s`
 * come. The dip has the right area, and the shape of the spacing smoothed by the scatter. */
double evenness_pairs(struct evenness evenness, double escapes_per_s, double from_s, double to_s);
