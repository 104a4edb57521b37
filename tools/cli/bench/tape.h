/* One simulated cycle held in memory, and played over and over through the whole daemon, so that
 * the simulator's own time is not counted. */
#pragma once

#include "drivers/sim/setup.h"
#include "tools/cli/bench/bench.h"

struct tape {
    struct sim_setup setup;
    struct acquisition acquisition;
    struct block_buffer cycle;
};

/* `assignments` are sim settings, ending with NULL. */
bool tape_record(struct tape *tape, const char *const *assignments, struct error *error);

struct playback {
    struct tape *tape;
    size_t block_scans, cycles;
    double speed; /* At a given speed it never waits, as hardware cannot. NaN is flat out. */

    /* Both may be NULL. The first gets the endpoint that the daemon publishes on. */
    void (*before_start)(void *context, const char *endpoint);
    void (*before_block)(void *context, const struct block *block);
    void *context;

    /* Filled in. */
    double elapsed_s;
    int64_t raw_bytes;
};

/* Plays into a log in the bench's folder, which it then deletes. Fails unless every cycle was
 * measured and stored as a run with no gap. */
bool tape_play(const struct bench *bench, struct playback *playback, struct error *error);
