/* Sees each run through: to the log and the worker as it comes, and to subscribers from run.start
 * to run.end. One run is open at a time, while earlier ones may still await their fit or the disk.
 */
#pragma once

#include "daemon/history.h"
#include "daemon/log/writer.h"
#include "daemon/publisher.h"

struct recorder_listener {
    void *context;

    /* Sees a result that tells whether the run had a plasma, before the final one is labelled and
     * stored. That gets the keys and warnings that are added to `facts`. */
    void (*judge)(void *context, const json_t *result, json_t *facts);
    void (*result)(void *context, json_t *result);  /* After run.end is published. */
    void (*renamed)(void *context, json_t *result); /* Of a run whose run.end is out. */
    void (*storage_changed)(void *context);
    void (*edited)(void *context, int64_t imported_run); /* By a command; the run may be 0. */
};

struct recorder {
    struct publisher *publisher;
    struct recorder_listener listener;
    struct log_writer *log;
    struct worker *worker;
    struct history history;
    struct pending_run *first, *last; /* Those whose run.end is still to come. */
    int64_t last_ended_run;           /* The highest, of any daemon or import, or 0. */
};

/* Holds nothing after a failure. */
bool recorder_open(struct recorder *recorder, const struct settings *settings, uv_loop_t *loop,
                   struct publisher *publisher, struct recorder_listener listener,
                   struct error *error);

/* No run may be pending. Fails if the log could not be finished. */
bool recorder_close(struct recorder *recorder, struct error *error);

/* Numbers the run and stamps its time. The header's settings must be possible, and gain the run's
 * parameters. `recorded` is what the stream and the settings say of the run, in the keys of a
 * result. `next` is what a sequencer says, whose shot id, note and parameters prevail. */
void recorder_begin(struct recorder *recorder, struct run_header header, const json_t *recorded,
                    const json_t *next);
void recorder_block(struct recorder *recorder, const struct block *block);
void recorder_gap(struct recorder *recorder, const struct run_gap *gap);

/* Adds a warning to the open run's final result. */
void recorder_warn(struct recorder *recorder, const char *name);
void recorder_end(struct recorder *recorder);

/* Gives another `next` to a run, which may have ended. With NULL it has only its own labels. */
void recorder_name_run(struct recorder *recorder, int64_t run, const json_t *next);

/* The latest run that has this shot id, or 0. */
int64_t recorder_run_of_shot(const struct recorder *recorder, const char *shot_id);

/* Whether the log has all that it will get of this run. An import can end before an earlier run. */
bool recorder_has_ended(const struct recorder *recorder, int64_t run);

/* The number of the open run, or 0. */
int64_t recorder_open_run(const struct recorder *recorder);

/* Whether a source that can wait should go on. It waits for each run.end, so that a run's messages
 * are not mixed with the next one's, but not for the trap model's curves. */
bool recorder_is_ready(struct recorder *recorder);

/* The status message's fields about the trap model's curves; see docs/protocol.md. */
json_t *recorder_status(const struct recorder *recorder);
