/* The solved cases of tests/reference/traps, and records without noise. */
#pragma once

#include "daemon/fit/measure.h"

struct reference_case {
    char file[64];
    struct tpar_setup setup; /* For the trap model, without curves. */
    double temperature_K, at_ramp_V, length_m, beck_over_true;
};

/* False past the last. */
bool reference_case_at(size_t index, struct reference_case *found);
struct reference_case reference_case_named(const char *file);

/* Its curve in fine bins, with every voltage moved and then multiplied by `sign`. */
struct tpar_record *reference_record(const struct reference_case *from, double offset_V,
                                     double sign);

/* The same from a solution. */
struct tpar_record *solution_record(const struct solution *solution);

struct solution solve_setup(const struct tpar_setup *setup, double temperature_K,
                            double refinement);

/* Fits a record and frees it. */
struct fit_result fit_and_free(struct tpar_record *record, const struct tpar_setup *setup);
