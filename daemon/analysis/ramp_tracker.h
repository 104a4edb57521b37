/* Tells from the ramp's codes when the barrier begins to fall and when it stops.
 *
 * It averages scans in cells, an eighth of run.min_duration long, and follows the median of the
 * last seven cells, which no short glitch can move. */
#pragma once

#include "daemon/analysis/barrier.h"
#include "proto/block.h"

enum ramp_event {
    RAMP_MID_CELL,
    RAMP_NO_CHANGE, /* A cell is complete, as it is for the events below. */
    RAMP_BEGAN,
    RAMP_ENDED,
};

struct ramp_tracker;

/* Reads the section "run" and ramp.polarity. `barrier` must outlive the tracker. */
struct ramp_tracker *ramp_tracker_new(const struct settings *settings,
                                      const struct acquisition *acquisition,
                                      const struct barrier *barrier);
void ramp_tracker_free(struct ramp_tracker *tracker);

/* The scans that the present cell still lacks. */
size_t ramp_tracker_room(const struct ramp_tracker *tracker);

/* Takes at most ramp_tracker_room codes. `end_scan` is the scan after the last of them. */
enum ramp_event ramp_tracker_add(struct ramp_tracker *tracker, const int32_t *codes, size_t count,
                                 uint64_t end_scan);

/* Drops the unfinished cell, as at a gap. */
void ramp_tracker_skip(struct ramp_tracker *tracker);

/* Forgets any fall that is under way, and looks for the next. */
void ramp_tracker_reset(struct ramp_tracker *tracker);

/* Whether the barrier has fallen halfway to the start of a run, or further. */
bool ramp_tracker_is_descending(const struct ramp_tracker *tracker);

/* After RAMP_BEGAN, the scan at which the run starts. Before, the earliest at which it might. */
uint64_t ramp_tracker_start_scan(const struct ramp_tracker *tracker);

/* How many of the codes come before the first that may belong to a flyback. */
size_t ramp_tracker_count_onward(const struct ramp_tracker *tracker, const int32_t *codes,
                                 size_t count);
