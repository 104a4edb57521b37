/* The solver of libtpar, for the simulator's real trap. */
#pragma once

#include "drivers/sim/real_trap.h"

/* Solves at the exact temperature and particle number, with no cache. */
trap_solver sim_solve;
