/* A trap, and all that the solver finds of it at one temperature. */
#pragma once

#include "daemon/fit/trap/nodes.h"
#include "daemon/fit/trap/solver.h"
#include "daemon/fit/trap/well.h"

struct solved_setup {
    struct trap trap;
    const char *no_well; /* Why the stack forms none; or NULL, and then `well` is set. */
    struct well well;
    struct solution solution;
    struct density_map map; /* If the solution's status is TPAR_OK. */
};
