/* The inside of tpar.h's tpar_curves: solutions in memory and on disk, and the threads that find
 * them. What it holds never changes a result, only how long that takes. Any thread may call it. */
#pragma once

#include "daemon/fit/trap/solution.h"
#include "daemon/fit/trap/trap.h"

struct curves_progress {
    size_t pending; /* Being solved, or waiting to be. */
    size_t solved;  /* Ever, by this store; those read from disk do not count. */
    bool cannot_write;
};

struct curves_progress curves_progress(struct tpar_curves *curves);

/* Starts on all that fits of this trap need between two temperatures, and returns at once. */
void curves_prepare(struct tpar_curves *curves, const struct tpar_setup *setup, double low_K,
                    double high_K);

/* Waits until nothing is pending, or so long. True in the first case. */
bool curves_wait(struct tpar_curves *curves, double patience_s);
