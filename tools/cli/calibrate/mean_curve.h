/* One fit of the escape curve to all the shots, well past the bend. Each has a temperature and a
 * centre of its own, and they share the detector. */
#pragma once

#include "tools/cli/calibrate/least_squares.h"
#include "tools/cli/calibrate/warm_shot.h"

enum shared_term {
    LOG_YIELD,    /* Of counts, or charge, for each escape. */
    LOST_TIME,    /* A dead time, beyond that which the restored counts allow for. */
    SQUARED_TAIL, /* The response time's square: its first order only shifts the curve. */
    FADING,       /* One over the escapes after which the gain has halved. */
    SHARED_TERMS
};

struct mean_curve {
    /* What is known beforehand: an error of 0 holds a term, and an infinite one frees it. */
    struct estimate priors[SHARED_TERMS];
    double fano;       /* For the weights. */
    double dark_per_s; /* Fitted to the first bins, unless it is held. */
    bool holds_dark;
    bool has_even_escapes; /* Which evade some of the lost time. */

    /* For a term that is held, what it would be if it alone were freed. */
    struct estimate terms[SHARED_TERMS];
    double scatter; /* Of the shots' yields over that expected, at least 1; in the errors. */
    double misfit;  /* The rms share by which all shots' bins miss alike, beyond their noise. */
    double dark_counts, dark_exposure_s; /* The latter is 0 if it is too short to trust. */
};

/* Sets the yield from the shots' first fits. */
void mean_curve_begin(const struct shot_set *shots, struct mean_curve *fit);

/* Goes on from the last fit, and fills the shots' parameters and bins. False if it fails. */
bool mean_curve_fit(const struct shot_set *shots, struct mean_curve *fit);

/* The same, with another prior for one term. */
bool mean_curve_refit(const struct shot_set *shots, struct mean_curve *fit, enum shared_term term,
                      struct estimate prior);

/* What one shot says, with the other shared terms held. */
struct shot_verdict {
    struct estimate log_yield; /* Beyond that of all. */
    struct estimate centre_V;  /* With the yield held too. */
    double chi_squared;        /* For each bin. */
};

struct shot_verdict mean_curve_verdict(struct warm_shot *shot, const struct mean_curve *fit);
