/* One simulated shot, fitted as a lab would fit it: without knowing the temperature. */
#pragma once

#include "tools/cli/study/plan.h"

/* All zeros where the fit gave no temperature. */
struct trial {
    struct tpar_temperature temperature;
    double finely_binned_K; /* For a point with bins: the same escapes, in very fine ones. */
    bool doubtful;
};

/* Depends on its arguments alone. Any thread may call it. */
struct trial trial_run(const struct plan *plan, size_t trial_number);

/* The first shot of the paper's plasma at this temperature, with its curve. */
void trial_example(uint64_t seed, double temperature_K, struct fit_result *result,
                   struct tpar_curve *curve);
