/* The threads that analyse runs. One follows each run in turn: while it fits, new blocks gather for
 * the next fit. The other gives the final results in order, and is the only one that waits for the
 * trap model's curves, so that later runs lose nothing meanwhile. They publish estimates and curves
 * themselves, which saves those a wait for the loop. Call everything from the loop's thread. */
#pragma once

#include "daemon/fit/trap/store.h"
#include "daemon/publisher.h"
#include "proto/block.h"

struct worker;

/* Called on the loop, for each run in order. A later run's may come before a run's last. */
struct worker_listener {
    void *context;

    /* Each estimate and curve that was published, and last TOPIC_RUN_END and the final result,
     * which was not. The hook may keep `json`, and change only a final result. */
    void (*message)(void *context, enum topic topic, json_t *json);

    /* Soon after the run's end: a result as analysis_probe gives it. */
    void (*verdict)(void *context, const json_t *result);
};

struct worker *worker_start(uv_loop_t *loop, struct publisher *publisher,
                            struct worker_listener listener);

/* Every run's final result must have come. The loop must run once more. */
void worker_stop(struct worker *worker);

/* `labels` are added to each of the run's messages, and `settings` must be possible. Both are
 * shared with the threads, and must not change afterwards. A run that will have no data brings its
 * `result`, which is taken over and announced in its turn; for others it is NULL. */
void worker_begin_run(struct worker *worker, json_t *labels, json_t *settings,
                      const struct acquisition *acquisition, json_t *result);

/* False if the worker is too far behind to take it. */
bool worker_add(struct worker *worker, const struct block *block);

/* `warnings` are names for the result, which no analysis of the data would find. */
void worker_end_run(struct worker *worker, const json_t *warnings);

/* Whether little is waiting. */
bool worker_is_ready(struct worker *worker);

struct curves_progress worker_curves_progress(struct worker *worker);
