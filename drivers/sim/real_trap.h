/* A plasma of finite length in its electrodes. Its mean escape curve needs the solver, which lies
 * above the drivers, and so is handed in.
 *
 * The rest of the simulator works with a barrier that falls to 0 V. Here that is how far the ramp
 * has yet to go until the well is gone. */
#pragma once

#include "drivers/sim/continuum.h"
#include "proto/error.h"

enum {
    REAL_TRAP_TEXT_SIZE = 4096,
    SOLVED_POINTS = 1024,
};

/* The mean number of escapes at which a solved curve begins. */
#define SOLVED_FIRST_ESCAPED 1e-3

struct real_trap {
    char electrodes[REAL_TRAP_TEXT_SIZE]; /* As barrier.electrodes. */
    double wall_radius_m, particles, rms_radius_m;
    double temperature_K; /* At the onset. */
    double charge_sign;   /* 0 if the voltages are to tell. */
};

/* The word of plasma.species that tells the analysis that sign, or NULL. */
const char *real_trap_species(const struct real_trap *trap);

/* Voltages are the ramp's, with their true signs. */
struct solved_trap {
    double ramp_sign;  /* +1 if the ramp falls to open the well, -1 if it rises. */
    double length_m;   /* At the onset. */
    double empty_V;    /* Where the well is gone. */
    double farthest_V; /* Further back the well is shallower than at the onset; may be infinite. */

    /* In equal ratios of `escaped`, close enough to join by straight lines. */
    struct solved_point {
        double ramp_V, escaped;
        double feedback_V; /* The part of the ramp's move to the next escape that is not random. */
    } points[SOLVED_POINTS];
};

/* Any thread may call it. */
typedef bool trap_solver(const struct real_trap *trap, struct solved_trap *solved,
                         struct error *error);

/* The ramp, times its sign, at which the barrier is 0. It is past the last point. */
double solved_floor_V(const struct solved_trap *solved);

/* The move of the ramp that multiplies the first escapes by e. */
double solved_e_fold_V(const struct solved_trap *solved);

/* The barrier at the first point by which so many have left, or else at the last. */
double solved_barrier_V(const struct solved_trap *solved, double escaped);

/* As continuum_solve. Past the solved points the curve is no physics: it only starts with their
 * slope, and ends with the last of `particles` at 0 V. */
struct continuum_point *solved_continuum(const struct solved_trap *solved, double particles,
                                         size_t *point_count);
