/* Writing the run log, synchronously. A log has one writer at a time, and a store belongs to one
 * thread at a time. To add a whole run:
 *
 *     log_store_begin, log_store_add_run, log_store_add_chunk..., log_store_end_run,
 *     log_store_commit
 *
 * Every change happens between begin and commit. After any failure, roll back or close: nothing
 * since log_store_begin is then kept. Messages begin with the log's path. */
#pragma once

#include "proto/log/chunk.h"
#include "proto/log/lock.h"
#include "proto/log/run.h"
#include "proto/log/sql.h"

struct log_store;

enum log_absence {
    LOG_CREATE,
    LOG_MUST_EXIST,
};

/* Brings an older format up to date, and marks runs that were never ended as interrupted. Refuses,
 * without touching it, a log that has a writer or is malformed, a newer format, and a file that is
 * not a log. */
struct log_store *log_store_open(const char *path, enum log_absence absence, struct error *error);

/* The same for other than a LOG_SOLE_WRITER. Any writer waits for an editor to pause. */
struct log_store *log_store_open_as(const char *path, enum log_absence absence, enum log_role role,
                                    struct error *error);

/* Lets other writers have the log. Until it is resumed, the store can only be closed. */
void log_store_pause(struct log_store *store);

/* Catches up with what they did. After a failure it is still paused. */
bool log_store_resume(struct log_store *store, struct error *error);

/* Accepts NULL. */
void log_store_close(struct log_store *store);

/* As sql_full_path gives it. */
const char *log_store_path(const struct log_store *store);

/* For changes that have no function here. */
struct sql *log_store_sql(struct log_store *store);

/* Above every number that is committed, was announced for this log, or is in a rescue file of it.
 */
int64_t log_store_next_run(const struct log_store *store);

/* Leaves the unused numbers below `next_run` to runs that are kept elsewhere. */
void log_store_skip_to(struct log_store *store, int64_t next_run);

/* Both are -1 where unknown. */
struct log_space {
    int64_t free_bytes, wal_bytes;
};

struct log_space log_store_space(const struct log_store *store);

/* Fails if the log has been moved, deleted, replaced, truncated or overwritten, or has turned out
 * to be malformed. It then takes no more changes. Call this and the next three outside a
 * transaction. */
bool log_store_check(struct log_store *store, struct error *error);

/* Moves the commits from the -wal file into the log, as far as readers allow. True if the log then
 * holds them all by itself. */
bool log_store_fold(struct log_store *store);

/* Closes the files after a failed check, but keeps other writers off the log's name. */
void log_store_let_go(struct log_store *store);

/* Opens the log again if it is back under its name, with at least all that was folded. */
bool log_store_take_back(struct log_store *store);

bool log_store_begin(struct log_store *store, struct error *error);

/* Returns true only once the disk has confirmed the changes, and the log has passed its check. */
bool log_store_commit(struct log_store *store, struct error *error);
void log_store_rollback(struct log_store *store);

/* The header's number must be free. */
bool log_store_add_run(struct log_store *store, const struct run_header *header,
                       struct error *error);

bool log_store_add_chunk(struct log_store *store, int64_t run, const struct chunk *chunk,
                         struct error *error);
bool log_store_add_gap(struct log_store *store, int64_t run, const struct run_gap *gap,
                       struct error *error);
bool log_store_add_estimate(struct log_store *store, int64_t run, double time_s,
                            const json_t *estimate, struct error *error);

/* Stores the final result, as revision 0, and marks the run complete. `curve` may be
 * NULL. */
bool log_store_end_run(struct log_store *store, int64_t run, double time_s, const json_t *result,
                       const json_t *curve, struct error *error);

/* Does nothing unless the run is open. */
bool log_store_interrupt_run(struct log_store *store, int64_t run, struct error *error);

/* Replaces a run's "shot_id", "note" and "parameters". Its settings stay as it began with them. */
bool log_store_label_run(struct log_store *store, int64_t run, const json_t *labels,
                         struct error *error);

/* Stores a refit beside the run's other results, and gives its revision, from 1. */
bool log_store_add_revision(struct log_store *store, int64_t run, double time_s,
                            const json_t *settings, const json_t *result, const json_t *curve,
                            int64_t *revision, struct error *error);

/* Records every number from log_store_next_run up to `next_run` as a run of which nothing could be
 * kept. */
bool log_store_add_lost_runs(struct log_store *store, int64_t next_run, struct error *error);

/* Marks a run as pruned, and deletes about `most_bytes` of its raw data. It keeps the rest. */
bool log_store_prune(struct log_store *store, int64_t run, int64_t most_bytes, bool *is_done,
                     struct error *error);

/* Prunes the oldest runs until at most `limit_bytes` of raw data remain. Open runs are spared, and
 * all from `spared_run` on. */
bool log_store_limit_raw_data(struct log_store *store, int64_t limit_bytes, int64_t spared_run,
                              struct error *error);

/* Gives about `most_bytes` of the space that pruning has freed back to the file system. */
bool log_store_shrink(struct log_store *store, int64_t most_bytes, bool *is_done,
                      struct error *error);
