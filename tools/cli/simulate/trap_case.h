/* A plasma in a real trap, for the study and the benchmarks: the truth, and what a lab would state.
 */
#pragma once

#include "daemon/fit/setup.h"
#include "drivers/sim/setup.h"

struct trap_case {
    struct sim_setup truth;
    struct tpar_setup stated; /* Without curves. */
};

/* The standard trap, but for `assignments` of sim settings, which end with NULL or are NULL. */
bool trap_case_state(const char *const *assignments, struct tpar_setup *stated,
                     struct error *error);

/* The same, and solves it. */
bool trap_case_solve(const char *const *assignments, double temperature_K, struct trap_case *solved,
                     struct error *error);

/* The ramp at each escape of a shot until one Debye cylinder has left, which is four usual windows.
 * The caller frees them. Any thread may call this and the next. */
double *trap_case_escapes(const struct trap_case *solved, uint64_t seed, uint64_t shot,
                          size_t *count);

/* Those escapes as a record for the trap model. */
struct tpar_record *trap_case_record(const struct trap_case *solved, uint64_t seed, uint64_t shot);
