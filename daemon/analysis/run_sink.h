/* Where the run finder delivers its runs. */
#pragma once

#include "proto/block.h"

/* What the finder knows of a run as it begins. */
struct run_opening {
    bool is_burst;        /* No ramp or trigger began it, but a burst of counts. */
    const char *polarity; /* What ramp.polarity must be for its analysis; NULL leaves it. */
};

enum run_ending {
    RUN_COMPLETE,
    RUN_ENDED_IN_GAP,
    RUN_TOO_LONG, /* Cut at run.max_duration. */
    RUN_CUT_SHORT /* The stream ended while the barrier was still falling. */
};

/* Every scan goes to `block` or to `outside`, once and in order; `outside` may be NULL. No hook may
 * call the finder. */
struct run_sink {
    void *context;
    void (*begin)(void *context, struct run_opening opening);
    void (*block)(void *context, const struct block *block);
    void (*end)(void *context, enum run_ending ending);
    void (*outside)(void *context, const struct block *block);
};
