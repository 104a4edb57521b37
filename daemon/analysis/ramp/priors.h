/* What ramps, hum and converters are like before the data are seen: a few sizes of each, wide
 * apart. Wherever the monitor can tell them apart, it outweighs all of this. */
#pragma once

#include "daemon/analysis/ramp/stretch.h"

/* The last bend and the last hum are the largest in every term. */
enum {
    BEND_MODELS = 6,
    HUM_MODELS = 1 + 4 * 2,       /* The first is silence. */
    CONVERTER_MODELS = 1 + 4 * 9, /* The first is perfect. */
};

struct course_model {
    size_t bend, hum, converter;
};

/* Standard deviations of the terms, in codes. */
struct term_priors {
    double total[REGRESSION_TERMS];
    double converter[REGRESSION_TERMS]; /* The part of that which is its smooth error. */
    double log_chance;                  /* Of the model, with one kind of mains. */
};

struct term_priors priors_of_terms(const struct monitor *monitor,
                                   const struct smooth_stretch *stretch, struct course_model model);

/* For each row of the transformed cells: white noise, and the converter's errors that are too fine
 * for the terms. */
void priors_of_noise(const struct smooth_stretch *stretch, size_t converter, double *variances);
