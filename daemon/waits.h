/* Calls whose answer has to wait: for a run's result, or for a `next` to reach the disk. */
#pragma once

#include "daemon/call.h"
#include "daemon/sequencer/sequencer.h"

struct waits {
    struct sequencer *sequencer;
    uv_timer_t timer;
    struct wait *first;
    size_t result_count; /* Of those that wait for a result. */
};

void waits_start(struct waits *waits, uv_loop_t *loop, struct sequencer *sequencer);

/* Refuses all that still wait. */
void waits_stop(struct waits *waits);

/* For the result that the request describes; if by a shot id, of a run from `first_run` on. */
void waits_add_for_result(struct waits *waits, struct call *call, int64_t first_run);

/* Takes over `reply`, and sends it when that save is done or `patience_s` is over. Unless the save
 * succeeded, the reply's warnings say so. */
void waits_add_for_save(struct waits *waits, struct call *call, json_t *reply, uint64_t save,
                        double patience_s);

/* `is_new` is false for a run that had ended before, and has only now got its shot id. */
void waits_offer_result(struct waits *waits, json_t *result, bool is_new);
void waits_offer_save(struct waits *waits, uint64_t save, const struct error *failure);
void waits_abandon_shot(struct waits *waits, const char *shot_id, const char *cause);

/* The answer to a wait for a shot that no run will get. */
void waits_refuse_abandoned(struct call *call, const char *cause);

/* Gives up a call that waits for this run's number, for the caller to answer; NULL if none does. */
struct call *waits_take_for_run(struct waits *waits, int64_t run);
