/* The thread that writes the run log. It commits entries in order and in batches, and keeps a batch
 * until the disk has confirmed it. */
#pragma once

#include <uv.h>

#include "daemon/log/entry.h"

struct scribe;

struct scribe_state {
    size_t backlog_bytes;
    int64_t last_ended_run; /* The latest whose end is committed, or 0. */
    int64_t ended_count;    /* How many ends are committed. */
    double busy_s;          /* How long the present batch has taken so far. */
    bool is_failing;
    struct error failure;
    struct log_space space; /* Up to a second old. */
};

/* Takes over `store`. `progress` is sent after each attempt at a batch. A
 * negative `max_raw_bytes` keeps all raw data. */
struct scribe *scribe_start(struct log_store *store, int64_t max_raw_bytes, uv_async_t *progress);

/* Takes over the entry. */
void scribe_add(struct scribe *scribe, struct entry *entry);

/* Has the log record that nothing could be kept of this run. */
void scribe_lose_run(struct scribe *scribe, int64_t run);

/* Never waits for the disk. */
void scribe_read_state(struct scribe *scribe, struct scribe_state *state);

/* Writes the backlog, trying for some seconds if the disk fails, and closes the log. */
bool scribe_stop(struct scribe *scribe, struct error *error);
