#include "daemon/log/scribe.h"

#include <stdlib.h>

#include "proto/clock.h"
#include "proto/memory.h"

enum {
    BATCH_BYTES = 4 << 20,
    TRIES_WHEN_STOPPING = 12,
};

/* With the writer's own delay, this bounds what a crash can cost. */
static const double GATHER_s = 0.25;
static const double RETRY_s = 0.25, LOOK_s = 1;

struct scribe {
    struct log_store *store;

    int64_t max_raw_bytes;
    uv_async_t *progress;
    uv_thread_t thread;

    uv_mutex_t mutex; /* Guards all that follows. */
    uv_cond_t wake;
    struct entry *first, *last;
    int64_t last_lost_run; /* 0 once that is in the log. */
    double due_s;          /* When the backlog is next to be written. */
    double busy_since_s;   /* 0 between batches. */
    bool is_stopping;
    struct scribe_state state;
};

struct batch {
    struct entry *first, *last; /* Both NULL if there is only a lost run to record. */
    int64_t last_lost_run;
    bool has_end;
};

static bool has_work(const struct scribe *scribe)
{
    return scribe->first || scribe->last_lost_run;
}

static struct batch choose_batch(const struct scribe *scribe)
{
    struct batch batch = {scribe->first};
    size_t bytes = 0;
    for (struct entry *entry = scribe->first; entry && bytes < BATCH_BYTES; entry = entry->next) {
        bytes += entry->bytes;
        batch.has_end |= entry->kind == ENTRY_END;
        batch.last = entry;
    }
    if (batch.last == scribe->last)
        batch.last_lost_run = scribe->last_lost_run;
    return batch;
}

/* The last entry's link is the loop's to change, so it is never read here. */
static struct entry *next_in(const struct batch *batch, const struct entry *entry)
{
    return entry == batch->last ? NULL : entry->next;
}

static bool write_batch(struct scribe *scribe, const struct batch *batch, struct error *error)
{
    struct log_store *store = scribe->store;
    bool written = log_store_begin(store, error);
    for (struct entry *entry = batch->first; written && entry; entry = next_in(batch, entry))
        written = entry_write(entry, store, error);
    if (written && batch->last_lost_run)
        written = log_store_add_lost_runs(store, batch->last_lost_run + 1, error);
    if (written && batch->has_end && scribe->max_raw_bytes >= 0)
        written = log_store_limit_raw_data(store, scribe->max_raw_bytes, error);
    if (written && log_store_commit(store, error))
        return true;
    log_store_rollback(store);
    return false;
}

static void retire(struct scribe *scribe, const struct batch *batch)
{
    if (batch->last_lost_run == scribe->last_lost_run)
        scribe->last_lost_run = 0;
    if (!batch->last)
        return;
    scribe->first = batch->last->next;
    if (!scribe->first)
        scribe->last = NULL;
    for (struct entry *entry = batch->first; entry; entry = next_in(batch, entry)) {
        scribe->state.backlog_bytes -= entry->bytes;
        if (entry->kind == ENTRY_END) {
            scribe->state.last_ended_run = entry->run;
            scribe->state.ended_count++;
        }
    }
}

/* Holds the mutex on entry and return, but not while the disk works. */
static void attempt_batch(struct scribe *scribe)
{
    const struct batch batch = choose_batch(scribe);
    scribe->busy_since_s = clock_steady_s();
    if (batch.last == scribe->last)
        scribe->due_s = scribe->busy_since_s + GATHER_s;
    uv_mutex_unlock(&scribe->mutex);

    struct error error;
    const bool written = write_batch(scribe, &batch, &error);

    uv_mutex_lock(&scribe->mutex);
    scribe->busy_since_s = 0;
    scribe->state.is_failing = !written;
    if (written) {
        retire(scribe, &batch);
    } else {
        scribe->state.failure = error;
        scribe->due_s = clock_steady_s() + RETRY_s;
    }
    uv_mutex_unlock(&scribe->mutex);

    uv_async_send(scribe->progress);
    for (struct entry *entry = batch.first, *next; written && entry; entry = next) {
        next = next_in(&batch, entry);
        entry_free(entry);
    }
    uv_mutex_lock(&scribe->mutex);
}

static void look_at_disk(struct scribe *scribe)
{
    uv_mutex_unlock(&scribe->mutex);
    const struct log_space space = log_store_space(scribe->store);
    uv_mutex_lock(&scribe->mutex);
    scribe->state.space = space;
}

static void work(void *opaque)
{
    struct scribe *scribe = opaque;
    int tries_left = TRIES_WHEN_STOPPING;
    double look_s = clock_steady_s() + LOOK_s;
    uv_mutex_lock(&scribe->mutex);
    while (!scribe->is_stopping || (has_work(scribe) && tries_left > 0)) {
        const double now_s = clock_steady_s();
        const double wake_s = has_work(scribe) && scribe->due_s < look_s ? scribe->due_s : look_s;
        if (now_s < wake_s) {
            uv_cond_timedwait(&scribe->wake, &scribe->mutex, (uint64_t)(1e9 * (wake_s - now_s)));
        } else if (now_s >= look_s) {
            look_at_disk(scribe);
            look_s = clock_steady_s() + LOOK_s;
        } else {
            attempt_batch(scribe);
            tries_left -= scribe->is_stopping && scribe->state.is_failing;
        }
    }
    uv_mutex_unlock(&scribe->mutex);
}

struct scribe *scribe_start(struct log_store *store, int64_t max_raw_bytes, uv_async_t *progress)
{
    struct scribe *scribe = memory_new(1, sizeof *scribe);
    *scribe = (struct scribe){store, max_raw_bytes, progress};
    if (uv_mutex_init(&scribe->mutex) != 0 || uv_cond_init(&scribe->wake) != 0)
        memory_exhausted();
    uv_mutex_lock(&scribe->mutex);
    look_at_disk(scribe);
    uv_mutex_unlock(&scribe->mutex);
    if (uv_thread_create(&scribe->thread, work, scribe) != 0)
        memory_exhausted();
    return scribe;
}

/* Call with the mutex held, before adding the work. A failing disk is not hurried. */
static void schedule(struct scribe *scribe, bool is_urgent)
{
    if (scribe->state.is_failing || (has_work(scribe) && !is_urgent))
        return;
    scribe->due_s = is_urgent ? 0 : clock_steady_s() + GATHER_s;
    uv_cond_signal(&scribe->wake);
}

void scribe_add(struct scribe *scribe, struct entry *entry)
{
    uv_mutex_lock(&scribe->mutex);
    scribe->state.backlog_bytes += entry->bytes;
    schedule(scribe, entry->kind == ENTRY_BEGIN || entry->kind == ENTRY_END ||
                         scribe->state.backlog_bytes >= BATCH_BYTES);
    *(scribe->last ? &scribe->last->next : &scribe->first) = entry;
    scribe->last = entry;
    uv_mutex_unlock(&scribe->mutex);
}

void scribe_lose_run(struct scribe *scribe, int64_t run)
{
    uv_mutex_lock(&scribe->mutex);
    schedule(scribe, true);
    scribe->last_lost_run = run;
    uv_mutex_unlock(&scribe->mutex);
}

void scribe_read_state(struct scribe *scribe, struct scribe_state *state)
{
    uv_mutex_lock(&scribe->mutex);
    *state = scribe->state;
    state->busy_s = scribe->busy_since_s > 0 ? clock_steady_s() - scribe->busy_since_s : 0;
    uv_mutex_unlock(&scribe->mutex);
}

bool scribe_stop(struct scribe *scribe, struct error *error)
{
    uv_mutex_lock(&scribe->mutex);
    scribe->is_stopping = true;
    scribe->due_s = 0;
    uv_cond_signal(&scribe->wake);
    uv_mutex_unlock(&scribe->mutex);
    uv_thread_join(&scribe->thread);

    const bool is_written = !has_work(scribe);
    if (!is_written)
        error_set(error, "%s; run %lld and any after it could not be stored",
                  scribe->state.failure.message,
                  (long long)(scribe->first ? scribe->first->run : scribe->last_lost_run));
    for (struct entry *entry = scribe->first, *next; entry; entry = next) {
        next = entry->next;
        entry_free(entry);
    }
    log_store_close(scribe->store);
    uv_cond_destroy(&scribe->wake);
    uv_mutex_destroy(&scribe->mutex);
    free(scribe);
    return is_written;
}
