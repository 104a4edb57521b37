/* What the solver finds for one plasma at one temperature. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "daemon/fit/tpar.h"

enum {
    SOLVER_VERSION = 1, /* Stored with runs; raise it when a release changes solutions. */
    SOLUTION_MOST_POINTS = 48,
    SOLUTION_MOST_DEPTHS = 10,
    SKETCH_POINTS = 96
};

struct escape_point {
    double ramp_V, escaped;
    double e_fold_V; /* The move of the ramp that multiplies `escaped` by e; positive. */

    /* The part of that move, per particle, which only makes up for the charge that has left. It is
     * the same for every escape, so escapes are more regular than Poisson counts. */
    double feedback_V;
};

/* The plasma with the ramp back from the onset, and its temperature over that at the onset. */
struct earlier_state {
    double back_V; /* Positive. */
    double collisionless_ratio, collisional_ratio;
};

/* The plasma at the onset, for drawing. The places are uneven, and rise. */
struct sketch {
    double z_m[SKETCH_POINTS];
    double vacuum_V[SKETCH_POINTS], total_V[SKETCH_POINTS]; /* On axis, with their true signs. */
    double radius_m[SKETCH_POINTS]; /* Out to half the peak density; 0 beyond the ends. */
};

/* The density at the onset on the solver's own uneven grid, radius changing fastest. */
struct density_map {
    size_t r_count, z_count;
    double *r_m, *z_m, *per_m3;
};

/* Plain data. */
struct solution {
    /* TPAR_OK, TPAR_NO_BARRIER, TPAR_PLASMA_DOES_NOT_FIT, TPAR_BEYOND_SOLVER or TPAR_OUT_OF_MEMORY.
     * Only with the first is anything set after the next line. */
    enum tpar_status status;
    double temperature_K, particles;

    /* At the onset, where the barrier on axis is 12 kT. The length is that of the axis's particles
     * at the peak density. */
    double length_m, peak_density_per_m3, rms_radius_m;

    /* From the onset, which is the first, until about 3 Debye cylinders or most of the plasma have
     * left. */
    size_t point_count;
    struct escape_point points[SOLUTION_MOST_POINTS];

    size_t depth_count;
    struct earlier_state depths[SOLUTION_MOST_DEPTHS];

    struct sketch sketch;
};

/* How many escapes the solver aims to follow: 3.5 Debye cylinders, or most of a smaller plasma. It
 * changes smoothly with the plasma. */
double solution_reach(const struct solution *solution);

/* The curve where so many have escaped: smooth between the points, with the first one's e-fold
 * before them, and at the last one's rate per volt after them. */
struct escape_point solution_point(const struct solution *solution, double escaped);

/* False if the ramp was so far back that the state is not known. */
bool solution_earlier_state(const struct solution *solution, double back_V,
                            struct earlier_state *state);
