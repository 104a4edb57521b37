/* Cuts a stream of blocks into runs, as docs/finding-runs.md describes. It does no I/O, and where
 * it cuts does not depend on the sizes of the blocks.
 *
 * During a run a block is passed on within the call that brings it, unless it may hold the start of
 * a flyback, or the stream is in its first quarter second and being surveyed for hum. */
#pragma once

#include "proto/block.h"
#include "proto/settings.h"

/* The section "run". */
extern const struct setting run_settings[];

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

struct run_finder;

/* Whether the settings give a way to find runs. */
bool run_finder_check_settings(const struct settings *settings, struct error *error);

/* Keeps no pointer to its arguments. With `is_one_run`, the whole stream is one run, as a
 * stream without times must be. */
struct run_finder *run_finder_new(const struct settings *settings,
                                  const struct acquisition *acquisition, bool is_one_run,
                                  struct run_sink sink, struct error *error);

/* Scan numbers must not go backwards. */
void run_finder_add(struct run_finder *finder, const struct block *block);

/* Whether a run is open, or scans are held that may become one. */
bool run_finder_is_busy(const struct run_finder *finder);

/* Ends the open run, if any, and frees the finder. */
void run_finder_close(struct run_finder *finder);
