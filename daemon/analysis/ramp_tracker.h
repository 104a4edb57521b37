/* Tells which of the barrier's moves are runs, as docs/finding-runs.md describes: when each begins,
 * and when it is over. It works in cells, an eighth of run.min_duration long. */
#pragma once

#include "daemon/analysis/barrier.h"
#include "proto/block.h"

enum ramp_event {
    RAMP_MID_CELL,
    RAMP_NO_CHANGE, /* A cell is complete, as it is for the events below. */
    RAMP_BEGAN,
    RAMP_ENDED,
};

/* Within so many cells of a burst it is known whether a quick move came with it. */
enum {
    RAMP_VERDICT_CELLS = 8
};

struct ramp_move {
    double sign;         /* 1 if the barrier falls, -1 if it rises, and 0 if there is no move. */
    int code_sign;       /* The way that the codes go. */
    uint64_t rest_scan;  /* The barrier has rested at its top since. */
    uint64_t start_scan; /* Shortly before it left. */
    bool is_over;
};

struct ramp_tracker;

/* Reads the section "run" and ramp.polarity. `barrier` must outlive the tracker. */
struct ramp_tracker *ramp_tracker_new(const struct settings *settings,
                                      const struct acquisition *acquisition,
                                      const struct barrier *barrier);
void ramp_tracker_free(struct ramp_tracker *tracker);

size_t ramp_tracker_cell_scans(const struct ramp_tracker *tracker);

/* The scans that the present cell still lacks. */
size_t ramp_tracker_room(const struct ramp_tracker *tracker);

/* Takes at most ramp_tracker_room codes. `end_scan` is the scan after the last of them. */
enum ramp_event ramp_tracker_add(struct ramp_tracker *tracker, const int32_t *codes, size_t count,
                                 uint64_t end_scan);

/* Says that a burst of counts came at `scan`, which speaks for the move then under way. */
void ramp_tracker_note_burst(struct ramp_tracker *tracker, uint64_t scan);

/* Drops the unfinished cell, as at a gap. */
void ramp_tracker_skip(struct ramp_tracker *tracker);

/* Forgets any fall that is under way, and looks for the next. */
void ramp_tracker_reset(struct ramp_tracker *tracker);

/* Whether the barrier has fallen halfway to the start of a run, or further. */
bool ramp_tracker_is_descending(const struct ramp_tracker *tracker);

/* The move of the latest RAMP_BEGAN, and the one that came with the latest burst, run or not. */
struct ramp_move ramp_tracker_run_move(const struct ramp_tracker *tracker);
struct ramp_move ramp_tracker_burst_move(const struct ramp_tracker *tracker);

/* The earliest start_scan that a move which is not yet a run may turn out to have. */
uint64_t ramp_tracker_earliest_scan(const struct ramp_tracker *tracker);

/* How many of the codes come before the first that may belong to a flyback. */
size_t ramp_tracker_count_onward(const struct ramp_tracker *tracker, const int32_t *codes,
                                 size_t count);
