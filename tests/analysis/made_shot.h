/* A shot's counts as barrier voltages, for a test to add to and then fit in either form. */
#pragma once

#include <gsl/gsl_rng.h>

#include "tests/analysis/trial.h"

struct made_shot {
    double *volts;
    size_t count, capacity;
    double thermal_V;
    double start_V;                   /* Of the ramp; a test may move it. */
    double onset_V, window_V, last_V; /* The first count, 0.25 N_cyl, and the last escape. */
    gsl_rng *random;
};

enum shot_form {
    AS_LIST,
    AS_PHOTON_TIMES, /* On a ramp of 1 V/s. */
    SHOT_FORMS
};

/* The counts that the trial's efficiency leaves of so many Debye cylinders. */
struct made_shot made_shot_new(const struct trial *trial, uint64_t number, double cylinders);
void made_shot_free(struct made_shot *shot);

void made_shot_add(struct made_shot *shot, double barrier_V);

/* Poisson counts from the start of the ramp to the last escape. */
void made_shot_add_background(struct made_shot *shot, double per_kT);

json_t *made_shot_fit(const struct trial *trial, const struct made_shot *shot, enum shot_form form);
