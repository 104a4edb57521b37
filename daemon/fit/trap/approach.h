/* Finds the plasma at the onset from nothing, and carries a state to other conditions on a grid
 * that suits it. */
#pragma once

#include "daemon/fit/tpar.h"
#include "daemon/fit/trap/relax.h"
#include "daemon/fit/trap/well.h"

#define ONSET_KT 12.0

/* One solve. Its stack is turned by well_orient. */
struct job {
    struct trap trap;
    double thermal_V;
    double deepest_V, greatest_depth_V, floor_m; /* The deepest well that the ramp makes. */
    double emptiest_V;
    bool lacks_memory; /* Then a failure says nothing about the plasma. */
};

/* Gives the onset on a coarse grid, and on the one to solve with. The caller frees both, which are
 * NULL after a failure. */
enum tpar_status approach_onset(struct job *job, double resolution, struct state **coarse,
                                struct state **fine);

/* The same lines at another ramp and temperature, on new planes; NULL if they do not relax. */
struct state *approach_ramp(struct job *job, const struct state *from, double ramp_V,
                            double thermal_V);

/* relax, with a workspace of its own. */
bool job_relax(struct job *job, const struct conditions *conditions, struct state *state);
