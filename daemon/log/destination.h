/* Where runs go: into the log or, while that is lost, into a rescue file. It belongs to one thread
 * at a time, and its calls wait for the disk. */
#pragma once

#include "daemon/log/entry.h"
#include "proto/log/edit.h"

struct destination {
    struct log_store *log, *rescue;
    struct log_store *store; /* Whichever is in use; NULL between losing one and opening another. */

    /* While the log is not in use. */
    struct error cause;
    int64_t first_run; /* Of the next rescue file. */
    json_t *labels;    /* {RUN: its labels}, for runs that the log has. */

    json_t *unmerged; /* The paths of other rescue files with runs that the log lacks. */
};

/* Takes over `log`. */
void destination_init(struct destination *destination, struct log_store *log);
void destination_close(struct destination *destination);

/* Gives up the store in use. `first_run` is the earliest that will be written again, or 0. */
void destination_leave(struct destination *destination, const struct error *cause,
                       int64_t first_run);

/* With no store in use: opens a rescue file in the first place that works, from `*place` on, and
 * sets `*place` to that. */
bool destination_open_rescue(struct destination *destination, int *place, struct error *error);

/* If the log is back, merges the rescue file into it and goes on there. True if so. */
bool destination_try_return(struct destination *destination);

/* After labels have been written to the store in use: sees to a run that is in another file. */
void destination_pass_on(struct destination *destination, const struct entry *labels);

/* Commits and folds a short step of an edit. Only the log itself takes edits, and a new run only if
 * `spare_bytes` of its disk stay free. */
bool destination_step_edit(struct destination *destination, struct edit *edit, int64_t spare_bytes,
                           struct error *error);

/* {"file": the rescue file in use; "files": all that are still to be merged; "message": what has
 * happened and what to do}. The first and the last may be null. */
json_t *destination_report(const struct destination *destination);
