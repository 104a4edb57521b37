/* The simulated experiment as raw blocks: one cycle after another, each with a fresh plasma. It
 * needs no event loop. The data depend on the setup alone, not on how they are cut into blocks.
 *
 *     struct sim_trap *trap = sim_trap_new(&setup);
 *     do
 *         analysis_add(analysis, sim_trap_next(trap, 1000));
 *     while (sim_trap_phase(trap) != SIM_FLYBACK);
 */
#pragma once

#include "drivers/sim/setup.h"

enum sim_phase {
    SIM_IDLE,    /* At the full barrier; absent if sim.idle is 0. */
    SIM_RAMP,    /* Down to 0 V, and a short rest there. */
    SIM_FLYBACK, /* Back up. */
};

struct sim_trap;

struct sim_trap *sim_trap_new(const struct sim_setup *setup);
void sim_trap_free(struct sim_trap *trap);

const struct acquisition *sim_trap_acquisition(const struct sim_trap *trap);

/* The phase of the next block. No block spans two. */
enum sim_phase sim_trap_phase(const struct sim_trap *trap);

/* The next 1 to `max_scans` scans, valid until the next call. */
const struct block *sim_trap_next(struct sim_trap *trap, size_t max_scans);

/* Starts again at scan 0, with the ramp of the shot of this number; the first is 0. */
void sim_trap_jump_to_ramp(struct sim_trap *trap, uint64_t shot);
