/* The daemon's side of `next`: it sees that a shot's name and settings reach that shot's run and no
 * other, across empty ramps and restarts. docs/sequencer.md gives the rules. */
#pragma once

#include "daemon/recorder.h"
#include "daemon/sequencer/state_file.h"
#include "drivers/driver.h"

struct sequencer_listener {
    void *context;
    void (*changed)(void *context); /* Something that the status shows, or a verdict. */
    state_file_hook *saved;

    /* No run will get this shot id. `cause` is "replaced", "cancelled" or "expired". */
    void (*abandoned)(void *context, const char *shot_id, const char *cause);
};

struct sequencer;

/* Keeps no pointer to `settings`. */
struct sequencer *sequencer_new(const struct settings *settings, enum source_timing timing,
                                struct recorder *recorder, uv_loop_t *loop,
                                struct sequencer_listener listener);

/* Takes up what an earlier daemon on this log was told, and waits for the disk. A failure is only
 * reported, since taking runs matters more. */
void sequencer_recall(struct sequencer *sequencer, const char *log_path);

/* Once the loop has run to its end. */
void sequencer_free(struct sequencer *sequencer);

/* Requests */

/* What the next run would get, as things stand. The caller owns it. */
json_t *sequencer_next(const struct sequencer *sequencer);

/* Whether so many requests await their data that no more can be taken. */
bool sequencer_is_full(const struct sequencer *sequencer);

/* Whether saved data waits, which may be that of the last request. */
bool sequencer_has_data_waiting(const struct sequencer *sequencer);

/* `said` is for next_run_merge, and a `lifetime_s` of 0 means the default. Both of these give the
 * number of the save that makes the change last; a cancel gives 0 if there was nothing to do. */
uint64_t sequencer_book(struct sequencer *sequencer, json_t *said, double lifetime_s);
uint64_t sequencer_cancel(struct sequencer *sequencer, const char *shot_id);

/* What has become of a shot id. All zeros if it is not this module's concern. */
struct shot_prospect {
    int64_t first_run;  /* If it is yet to get its run: the earliest that this can be. */
    json_t *empty_runs; /* Borrowed: those that have been passed over for it. */
    const char *cause;  /* If it was abandoned. */
};
struct shot_prospect sequencer_prospect(const struct sequencer *sequencer, const char *shot_id);

/* Takes the shot's plasma as lost, and names the last empty run after it. Does nothing without such
 * a run, or if the dump may be on its way. */
void sequencer_give_up(struct sequencer *sequencer, const char *shot_id);

/* The sequencer's fields of the status message. */
json_t *sequencer_status(const struct sequencer *sequencer);

/* Runs */

/* Whether the next run's name depends on a verdict that is still to come. */
bool sequencer_awaits_verdict(const struct sequencer *sequencer);

/* What the run that is about to begin gets, if only until its verdict. The caller owns it.
 * `saving` is the stream's, and matters only for a SOURCE_SAVED. */
json_t *sequencer_claim(struct sequencer *sequencer, struct saving saving);

/* The verdict: an empty run gives its name back. For recorder_listener.judge. */
void sequencer_judge(struct sequencer *sequencer, const json_t *result, json_t *facts);

/* A run has passed unrecorded. */
void sequencer_miss_run(struct sequencer *sequencer);

/* See sink.caught_up. */
void sequencer_catch_up(struct sequencer *sequencer, double until_s, size_t waiting_count);

/* Call about once a second. */
void sequencer_tick(struct sequencer *sequencer);
