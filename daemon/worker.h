/* The thread that analyses runs, one after another. While it fits, new blocks gather for the next
 * fit. It publishes estimates and curves itself, which saves them a wait for the loop. Call
 * everything from the loop's thread. */
#pragma once

#include "daemon/publisher.h"
#include "proto/block.h"

struct worker;

/* Called on the loop, in order, with each estimate and curve that was published, and last with
 * TOPIC_RUN_END and the final result, which was not. The hook may keep `json`, and change only a
 * final result. */
typedef void worker_hook(void *context, enum topic topic, json_t *json);

struct worker *worker_start(uv_loop_t *loop, struct publisher *publisher, worker_hook *hook,
                            void *context);

/* Every run's final result must have come. The loop must run once more. */
void worker_stop(struct worker *worker);

/* `labels` are added to each of the run's messages, and `settings` must be possible. Both are
 * shared with the thread, and must not change afterwards. A run that will have no data brings its
 * `result`, which is taken over and announced in its turn; for others it is NULL. */
void worker_begin_run(struct worker *worker, json_t *labels, json_t *settings,
                      const struct acquisition *acquisition, json_t *result);

/* False if the worker is too far behind to take it. */
bool worker_add(struct worker *worker, const struct block *block);

/* `warnings` are names for the result, which no analysis of the data would find. */
void worker_end_run(struct worker *worker, const json_t *warnings);

/* Whether little is waiting. */
bool worker_is_ready(struct worker *worker);
