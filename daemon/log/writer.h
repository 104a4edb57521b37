/* The daemon's way into the run log. A thread does the writing behind a bounded backlog, so that
 * only open and close ever wait for the disk. Call everything from the loop's thread. Arguments
 * stay the caller's, but JSON is shared with that thread and must not change afterwards. */
#pragma once

#include <uv.h>

#include "proto/log/run.h"
#include "proto/settings.h"

struct log_writer;

/* A run being recorded. Several may be open, as when one awaits its fit while the next begins. */
struct log_run;

/* The section "log". */
extern const struct setting log_settings[];

enum log_outcome {
    LOG_STORED,     /* The result and all raw data are on the disk, and synced. */
    LOG_DELAYED,    /* Not stored so far, as the disk fails or is slow; it is in the backlog. */
    LOG_INCOMPLETE, /* Some raw data could not be kept. */
    LOG_LOST,       /* The result could not be kept. */
    LOG_RESCUED,    /* All is synced, but in a rescue file, as the log has been lost. */
};

/* "stored", "delayed", "incomplete", "lost" and "rescued". */
extern const char *const log_outcome_names[];

/* Hooks run on the loop, and never within a call to the writer. */
struct log_listener {
    void *context;

    /* Comes once for each run, in order, at most log.patience after log_run_end. `rescue_path` is
     * NULL unless the run has been written to a rescue file. */
    void (*outcome)(void *context, enum log_outcome outcome, const char *rescue_path);

    /* The "state" of log_writer_health has changed, or its "rescue_files". */
    void (*health_changed)(void *context);

    /* A command's change has been made, or has failed. `run` is 0 unless it was an import that got
     * a number, and `shot_id` is NULL unless that was stored with one. */
    void (*edited)(void *context, int64_t run, const char *shot_id);
};

/* Opens or creates log.db, takes commands' edits of it, and keeps no pointer to `settings`. */
struct log_writer *log_writer_open(const struct settings *settings, uv_loop_t *loop,
                                   struct log_listener listener, struct error *error);

/* Waits until the backlog is written, to a rescue file if need be, and fails if no disk will take
 * it. Every outcome must have come. Not to be called from a hook. The loop must run once more to
 * release its handles. */
bool log_writer_close(struct log_writer *writer, struct error *error);

/* For log_reader_open_with_rescues. Unlike log.db, it is good after the working folder is gone. */
const char *log_writer_path(const struct log_writer *writer);

/* The number that the next run will get. */
int64_t log_writer_next_run(const struct log_writer *writer);

/* Whether this number has gone to an import that is not yet stored. */
bool log_writer_is_importing(const struct log_writer *writer, int64_t run);

/* For sink.ready: whether the backlog is low. Also true while the disk fails or hangs, since
 * waiting for it would stop the live estimates. */
bool log_writer_is_ready(struct log_writer *writer);

/* {"state": "ok", "low_space", "held_by_reader", "rescuing", "slow" or "failing"; "message": what
 * is wrong and what to do, or null; "path" and "full_path"; "rescue_files": those still to be
 * merged; "free_bytes" (null if unknown), "wal_bytes", "backlog_bytes", "dropped_bytes";
 * "last_written_run" (null before the first); and counts since opening: "runs_waiting",
 * "runs_incomplete", "runs_lost", "edits"}. */
json_t *log_writer_health(struct log_writer *writer);

/* Begins run number log_writer_next_run; header->number is ignored. From here on the number is used
 * up, and may be announced. Never NULL. */
struct log_run *log_writer_begin_run(struct log_writer *writer, const struct run_header *header);

/* Give exactly the blocks that the analysis gets, so that a replay has the same result. */
void log_run_block(struct log_run *run, const struct block *block);

/* Records why scans are missing between two blocks. */
void log_run_gap(struct log_run *run, const struct run_gap *gap);
void log_run_estimate(struct log_run *run, json_t *estimate);

/* See log_store_label_run. The run has begun, and may have ended. */
void log_writer_label_run(struct log_writer *writer, int64_t run, json_t *labels);

/* Stores the final result and its curve, which may be NULL, and frees `run`. Runs end in the order
 * in which they began. */
void log_run_end(struct log_run *run, json_t *result, json_t *curve);
