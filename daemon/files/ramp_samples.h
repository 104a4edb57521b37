/* A shot's ramp, made into the evenly spaced samples that raw blocks hold. */
#pragma once

#include "daemon/analysis/ramp/samples_kind.h"
#include "drivers/file/series.h"
#include "proto/block.h"

struct grid {
    double start_s, period_s;
    size_t count;
};

struct ramp_samples {
    struct grid grid;
    const double *volts;
    double step_V;   /* Of the converter that took them, or 0. */
    bool is_exact;   /* They are to be joined by straight lines. */
    double *storage; /* Holds `volts`, unless the shot does; the caller frees it. */
};

/* Keeps a ramp's own samples if they are evenly spaced, and joins corners by straight lines. Leaves
 * out the zeros that pad a table. */
struct ramp_samples ramp_samples_of(const struct series *ramp, enum samples_kind kind,
                                    json_t *notes);

/* Holds the first and last samples for so many more. */
void ramp_samples_pad(struct ramp_samples *samples, size_t before, size_t after);

/* Moves the ramp to another grid. Between samples it is smoothed as the analysis would have done:
 * once interpolated, its noise could no longer be told from its shape. */
void ramp_samples_regrid(struct ramp_samples *samples, struct grid grid, double smoothing_s);

double grid_time_s(struct grid grid, size_t index);
