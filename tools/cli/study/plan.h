/* What the study measures: parts, made of series, made of points. */
#pragma once

#include "daemon/fit/result.h"
#include "tools/cli/simulate/trap_case.h"

enum part {
    PART_PLASMAS,   /* Against temperature, for several densities and radii. */
    PART_WINDOWS,   /* Against temperature, for the windows and estimators. */
    PART_COVERAGE,  /* Against temperature, far above the limit. */
    PART_BIN_WIDTH, /* Against the width, in units of the least gap between escapes. */
    PART_NOISE,     /* Against the background, in counts per kT/q. */
    PART_TRAP,      /* Against temperature, in the standard trap. */
    PART_COUNT,
};

/* Which parts a study has, in the order of scope_names. */
enum scope {
    SCOPE_ALL,
    SCOPE_PAPER,
    SCOPE_TRAP,
};

extern const char *const scope_names[];

bool scope_holds(enum scope scope, enum part part);

enum {
    SERIES_MAX_POINTS = 16,
    PART_MAX_SERIES = 6,
};

struct series {
    const char *label;
    enum part part;
    enum tpar_model model;
    double window_share, density_per_m3, radius_m;
    const double *values; /* Of what the part varies; a negative one ends them. */
};

struct point {
    const struct series *series;
    double value;
    struct sim_plasma plasma;
    double bin_width_V; /* 0 if the escapes are not binned. */
    double background_per_V;
    struct trap_case
        *trap; /* For PART_TRAP, once solved; of `plasma` only the temperature counts. */
};

/* Points stand series by series, and series part by part. */
struct plan {
    struct point *points;
    size_t point_count;
    enum scope scope;
    uint64_t seed;
    size_t shot_count; /* For each point. */
};

struct plan plan_make(enum scope scope, uint64_t seed, size_t shot_count);
void plan_free(struct plan *plan);

/* Trials need this first. It starts `curves` on what their fits will need. */
bool plan_solve(struct plan *plan, struct tpar_curves *curves, struct error *error);

/* The number of points in the series that begins at `first`. */
size_t plan_series_length(const struct plan *plan, size_t first);

/* Each shot of each point is a trial. They are numbered shot by shot, so that any stretch of them
 * has its share of the slow points. */
static inline size_t plan_trial_count(const struct plan *plan)
{
    return plan->point_count * plan->shot_count;
}

/* As in the names of its files. */
const char *part_name(enum part part);
