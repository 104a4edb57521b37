/* The thread that writes the run log. It commits entries in order and in batches, and keeps a batch
 * until the disk has confirmed it. If the file in use is lost, it writes the recent entries again,
 * into a rescue file. */
#pragma once

#include <uv.h>

#include "daemon/log/entry.h"
#include "daemon/log/tally_keeper.h"
#include "proto/log/edit.h"

struct commit_thread;

struct commit_thread_state {
    size_t backlog_bytes;
    int64_t last_ended_run; /* The latest whose end is committed, or 0. */
    int64_t ended_count;    /* How many ends are committed. */
    int64_t last_cut_run;   /* The latest whose start went down with a lost file, or 0. */
    double busy_s;          /* How long it has been waiting for the disk. */
    bool is_failing;
    struct error failure;
    struct log_space space; /* Up to a second old. */
    json_t *rescue; /* As destination_report gives it; valid until the commit thread is freed. */
};

struct commit_thread_setup {
    struct log_store *log; /* Taken over. */
    struct tally_keeper *tally;
    int64_t max_raw_bytes; /* Negative to keep all raw data. */
    size_t most_recent_bytes;
    uv_async_t *progress; /* Sent after each attempt at a batch. */
};

struct commit_thread *commit_thread_start(struct commit_thread_setup setup);

/* Takes over the entry. */
void commit_thread_add(struct commit_thread *committer, struct entry *entry);

/* Has the log record that nothing could be kept of this run. */
void commit_thread_lose_run(struct commit_thread *committer, int64_t run);

/* Waits until no run's data is due, and then for edit_step. For one thread, which is not the loop's
 * and has returned before the stop. */
bool commit_thread_step_edit(struct commit_thread *committer, struct edit *edit,
                             struct error *error);

/* Never waits for the disk. */
void commit_thread_read_state(struct commit_thread *committer, struct commit_thread_state *state);

/* Writes the backlog. If the disk fails for some seconds, it tries a rescue file in each place. The
 * state can still be read afterwards. */
bool commit_thread_stop(struct commit_thread *committer, struct error *error);

/* Closes the log. */
void commit_thread_free(struct commit_thread *committer);
