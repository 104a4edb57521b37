/* How well a model of the noise explains the misfit of a charge signal's bins, and the search for
 * its best sizes. */
#pragma once

#include <math.h>

#include "daemon/fit/charge/filter.h"

#define MAINS_STEP_RAD_PER_S (2 * M_PI * 10) /* The mains are at five or six times this. */
#define LEAST_HARMONICS 0.1                  /* They may hide in a short lead-in. */

enum {
    STEADY_TERMS = 2 + CURVE_TERMS
};

enum noise_variable {
    WHITE,
    PER_SIGNAL,
    REGULAR_ODDS,
    GRAIN_ODDS,
    BLUR,
    TAIL,
    WANDER,
    WANDER_TIME,
    HUM,
    HUM_HARMONIC_SHARE,
    HUM_PHASE,
    FIRST_TONE,
    VARIABLES = FIRST_TONE + CHARGE_TONES
};

#define BIT(variable) (1U << (variable))

/* The bins, and a curve that is near enough to their best fit for a linear correction. */
struct noise_evidence {
    const struct bins *bins;
    const struct expectation *expected;
    const struct flow *flow;
    double charge_per_escape; /* The curve's amplitude over a Debye cylinder; 0 if not known. */
    bool has_stated_tail;
    double thermal_s; /* In which the barrier falls by kT/q. */
};

/* The longest of each that the noise is asked for. A longer one could stand in for the width of the
 * rise itself, and the plasma would read colder. */
static inline double evidence_longest_tail_s(const struct noise_evidence *evidence)
{
    return 2 * evidence->thermal_s;
}

static inline double evidence_longest_blur_s(const struct noise_evidence *evidence, double tail_s)
{
    return fmin(tail_s / 8, evidence->thermal_s);
}

struct judge {
    const struct noise_evidence *evidence;
    double weights[CHARGE_BINS], term_weights[STEADY_TERMS];
    double span_s, least_white, shot_per_white, most_shot, least_hum;
    struct charge_filter filter;
    double residuals[CHARGE_ROWS]; /* Of the last noise that was scored. */
};

struct noise_trial {
    struct charge_noise noise;
    unsigned free; /* A BIT for each variable that may move. */
    double cost;   /* The negative log likelihood. */
    double price;  /* What its freedoms must gain. */
};

/* `noise` is the best guess so far. `evidence` must outlive the judge. */
void judge_prepare(const struct noise_evidence *evidence, const struct charge_noise *noise,
                   struct judge *judge);

/* The cost, which is always finite. Leaves the judge's filter and residuals to suit `noise`. */
double judge_score(struct judge *judge, const struct charge_noise *noise);

void judge_minimise(struct judge *judge, struct noise_trial *trial);
bool judge_prefers(const struct noise_trial *trial, const struct noise_trial *other);

/* Takes `other`, which has a further freedom, if at its best that gains its price. */
bool judge_freedom(struct judge *judge, struct noise_trial other, double price,
                   struct noise_trial *trial);
