/* The way from the run finder to its sink. It holds the scans whose fate is open: between runs
 * their history, and in a run what may be its flyback. */
#pragma once

#include "daemon/analysis/block_queue.h"
#include "daemon/analysis/run_sink.h"

/* Set the first two, and leave the rest zero. */
struct run_outlet {
    struct run_sink sink;
    struct acquisition acquisition;

    bool is_open;        /* Scans go to a run, and otherwise outside. */
    uint64_t given_scan; /* The scan after the last that the open run was given; 0 if none. */
    struct block_queue held;

    /* Scans of the present block that the run is owed. They go out together. */
    const struct block *block;
    uint64_t owed_scan;
};

void run_outlet_begin(struct run_outlet *outlet, struct run_opening opening);
void run_outlet_end(struct run_outlet *outlet, enum run_ending ending);

/* Gives scans of a block to the open run, while nothing is held. They are not copied, so
 * run_outlet_flush must be called while the block is valid. */
void run_outlet_give(struct run_outlet *outlet, const struct block *block, uint64_t first_scan,
                     uint64_t end_scan);
void run_outlet_flush(struct run_outlet *outlet);

void run_outlet_hold(struct run_outlet *outlet, const struct block *block, uint64_t first_scan,
                     uint64_t end_scan);
bool run_outlet_is_holding(const struct run_outlet *outlet);

/* UINT64_MAX if nothing is held. */
uint64_t run_outlet_first_held(const struct run_outlet *outlet);

/* The scan after the held one whose ramp code lies furthest in the direction of `code_sign`. */
uint64_t run_outlet_past_extreme(const struct run_outlet *outlet, int code_sign);

/* Sends on the held scans before `scan`. */
void run_outlet_release(struct run_outlet *outlet, uint64_t scan);

/* Held scans are cheap to release at a cut. There is one at each gap and trigger, and at some of
 * the places where this is called. */
void run_outlet_allow_cut(struct run_outlet *outlet);
uint64_t run_outlet_next_cut(const struct run_outlet *outlet);

/* Releases up to the last cut that is not after `scan`. */
void run_outlet_age(struct run_outlet *outlet, uint64_t scan);

/* Whether more is held than should be. */
bool run_outlet_is_full(const struct run_outlet *outlet);

void run_outlet_free(struct run_outlet *outlet);
