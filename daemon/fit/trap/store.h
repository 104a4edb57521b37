/* The inside of tpar.h's tpar_curves: solutions in memory and on disk, and the threads that find
 * them. What it holds never changes a result, only how long that takes. Any thread may call it. */
#pragma once

#include "daemon/fit/trap/table.h"
#include "daemon/fit/trap/well.h"

struct curves_progress {
    size_t pending; /* Being solved, or waiting to be. */
    size_t solved;  /* Ever, by this store; those read from disk do not count. */
    bool cannot_write;
};

struct curves_progress curves_progress(struct tpar_curves *curves);

/* Waits until nothing is pending, or so long. True in the first case. */
bool curves_wait(struct tpar_curves *curves, double patience_s);

/* Gives a solution that is in memory or on disk. Otherwise it starts on it, after those that were
 * asked for before, and returns false. `solution` may be NULL. */
bool curves_request(struct tpar_curves *curves, const struct trap *trap, double temperature_K,
                    struct solution *solution);

/* The same for several, and waits for them all. */
void curves_solve(struct tpar_curves *curves, const struct trap *trap, const double *temperatures_K,
                  size_t count, struct solution *solutions);

/* well_find, from memory if the stack is the last one. */
const char *curves_well(struct tpar_curves *curves, const struct stack *stack, struct well *well);

/* The latest table, for live estimates to begin with. False if that was for another trap. */
void curves_remember(struct tpar_curves *curves, const struct trap *trap,
                     const struct trap_table *table);
bool curves_recall(struct tpar_curves *curves, const struct trap *trap, struct trap_table *table);
