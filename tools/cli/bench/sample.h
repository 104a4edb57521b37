/* A simulated shot for the benchmarks of fits. */
#pragma once

#include "daemon/fit/measure.h"

struct sample {
    struct measurement measurement; /* Its window holds the bins that every side fits. */
    struct tpar_setup options;
    struct tpar_record *record;
};

/* A plasma whose 0.25 N_cyl window holds about `window_counts`. False if it gives no fit. Free the
 * record either way. */
bool sample_make(double window_counts, uint64_t shot, struct sample *sample);

struct problem sample_problem(const struct sample *sample);

/* The start that every cold fit gets, from the moments of the bins. */
struct parameters sample_guess(const struct sample *sample);

/* Our fit of those bins from that start, in kelvin; with its interval if `interval` is not NULL. */
double sample_fit_K(const struct sample *sample, struct tpar_temperature *interval);
