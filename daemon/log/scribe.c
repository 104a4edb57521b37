#include "daemon/log/scribe.h"

#include <stdlib.h>

#include "daemon/log/destination.h"
#include "daemon/log/recent.h"
#include "proto/clock.h"
#include "proto/log/places.h"
#include "proto/memory.h"

enum {
    BATCH_BYTES = 4 << 20,
    TRIES_WHEN_STOPPING = 12,
};

/* With the writer's own delay, this bounds what a crash can cost. */
static const double GATHER_s = 0.25;
static const double RETRY_s = 0.25, LOOK_s = 1;

struct scribe {
    struct scribe_setup setup;
    uv_thread_t thread;

    /* The thread's own. */
    struct destination destination;
    struct recent recent;
    const struct entry *last_owed; /* The backlog up to here may be in a lost file too. */
    json_t *reports;               /* Every state.rescue so far. */

    uv_mutex_t mutex; /* Guards all that follows. */
    uv_cond_t wake;
    struct entry *first, *last;
    int64_t last_lost_run; /* 0 once that is in the log. */
    double due_s;          /* When the backlog is next to be written. */
    double busy_since_s;   /* 0 while it rests. */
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
    struct log_store *store = scribe->destination.store;
    bool written = log_store_begin(store, error);
    for (struct entry *entry = batch->first; written && entry; entry = next_in(batch, entry))
        written = entry_write(entry, store, error);
    if (written && batch->last_lost_run)
        written = log_store_add_lost_runs(store, batch->last_lost_run + 1, error);
    if (written && batch->has_end && scribe->setup.max_raw_bytes >= 0)
        written = log_store_limit_raw_data(store, scribe->setup.max_raw_bytes, error);
    if (written && log_store_commit(store, error))
        return true;
    log_store_rollback(store);
    return false;
}

/* Call with the mutex held. */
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
        if (entry == scribe->last_owed)
            scribe->last_owed = NULL;
        if (entry->kind == ENTRY_END) {
            scribe->state.last_ended_run = entry->run;
            scribe->state.ended_count++;
        }
    }
}

/* Gives up the file in use, and puts the recent entries back at the head of the backlog. */
static void leave_store(struct scribe *scribe, const struct error *cause)
{
    struct recent *recent = &scribe->recent;
    struct scribe_state *state = &scribe->state;
    int64_t first_run = 0;
    uv_mutex_lock(&scribe->mutex);
    for (const struct entry *entry = recent->first; entry; entry = entry->next) {
        if (entry->kind == ENTRY_BEGIN && !first_run)
            first_run = entry->run;
        if (entry->kind == ENTRY_END && entry->run <= state->last_ended_run)
            state->last_ended_run = entry->run - 1;
        state->ended_count -= entry->kind == ENTRY_END;
    }
    if (recent->last) {
        recent->last->next = scribe->first;
        scribe->first = recent->first;
        scribe->last = scribe->last ? scribe->last : recent->last;
    }
    state->backlog_bytes += recent->bytes;
    if (recent->last_cut_run > state->last_cut_run)
        state->last_cut_run = recent->last_cut_run;
    scribe->last_owed = scribe->last;
    scribe->due_s = 0;
    uv_mutex_unlock(&scribe->mutex);
    *recent = (struct recent){recent->most_bytes};
    destination_leave(&scribe->destination, cause, first_run);
}

/* Tells the loop where runs go, and why they cannot if there is a `failure`. */
static void report(struct scribe *scribe, const struct error *failure)
{
    json_auto_t *rescue = destination_report(&scribe->destination);
    uv_mutex_lock(&scribe->mutex);
    if (!json_equal(rescue, scribe->state.rescue)) {
        json_array_append(scribe->reports, rescue);
        scribe->state.rescue = rescue;
    }
    scribe->state.is_failing = failure;
    if (failure) {
        scribe->state.failure = *failure;
        scribe->due_s = clock_steady_s() + RETRY_s;
    }
    uv_mutex_unlock(&scribe->mutex);
    uv_async_send(scribe->setup.progress);
}

static bool open_rescue(struct scribe *scribe, int *place)
{
    struct error error;
    const bool is_open = destination_open_rescue(&scribe->destination, place, &error);
    report(scribe, is_open ? NULL : &error);
    return is_open;
}

/* False if there was no sound file in use; there may be one afterwards. */
static bool check_store(struct scribe *scribe)
{
    struct error cause;
    struct log_store *store = scribe->destination.store;
    if (store && log_store_check(store, &cause))
        return true;
    if (store)
        leave_store(scribe, &cause);
    open_rescue(scribe, &(int){0});
    return false;
}

static bool attempt_batch(struct scribe *scribe)
{
    if (!scribe->destination.store)
        return check_store(scribe);
    uv_mutex_lock(&scribe->mutex);
    const struct batch batch = choose_batch(scribe);
    if (batch.last == scribe->last)
        scribe->due_s = clock_steady_s() + GATHER_s;
    uv_mutex_unlock(&scribe->mutex);

    struct error error;
    if (!write_batch(scribe, &batch, &error)) {
        if (check_store(scribe))
            report(scribe, &error);
        return false;
    }
    /* Before the loop hears of it, so that a run which is called stored is in the log itself. */
    const bool is_folded = batch.has_end && log_store_fold(scribe->destination.store);
    if (batch.has_end && !is_folded && !check_store(scribe))
        return false;
    tally_keeper_note_written(scribe->setup.tally,
                              log_store_next_run(scribe->destination.store) - 1);
    uv_mutex_lock(&scribe->mutex);
    retire(scribe, &batch);
    scribe->state.is_failing = false;
    scribe->busy_since_s = clock_steady_s(); /* The disk has answered. */
    uv_mutex_unlock(&scribe->mutex);
    uv_async_send(scribe->setup.progress);

    for (struct entry *entry = batch.first, *next; entry; entry = next) {
        next = next_in(&batch, entry);
        if (entry->kind == ENTRY_LABELS)
            destination_pass_on(&scribe->destination, entry);
        recent_add(&scribe->recent, entry);
    }
    if (is_folded)
        recent_forget_ended(&scribe->recent);
    return true;
}

static void measure_space(struct scribe *scribe)
{
    const struct destination *destination = &scribe->destination;
    const struct log_space space =
        log_store_space(destination->store ? destination->store : destination->log);
    uv_mutex_lock(&scribe->mutex);
    scribe->state.space = space;
    uv_mutex_unlock(&scribe->mutex);
}

static void look_at_disk(struct scribe *scribe)
{
    if (check_store(scribe) && log_store_fold(scribe->destination.store))
        recent_forget_ended(&scribe->recent);
    if (!scribe->last_owed && destination_try_return(&scribe->destination))
        report(scribe, NULL);
    measure_space(scribe);
}

static bool has_work_now(struct scribe *scribe)
{
    uv_mutex_lock(&scribe->mutex);
    const bool has = has_work(scribe);
    uv_mutex_unlock(&scribe->mutex);
    return has;
}

static bool write_backlog(struct scribe *scribe, int tries)
{
    while (has_work_now(scribe)) {
        if (attempt_batch(scribe))
            continue;
        if (--tries == 0)
            return false;
        uv_sleep((unsigned)(1e3 * RETRY_s));
    }
    return true;
}

/* Only this thread changes state.failure, so it reads it without the mutex. */
static void finish(struct scribe *scribe)
{
    look_at_disk(scribe);
    bool is_written = write_backlog(scribe, TRIES_WHEN_STOPPING);
    for (int place = 0; !is_written && place < PLACE_COUNT; place++) {
        if (scribe->destination.store)
            leave_store(scribe, &scribe->state.failure);
        is_written = open_rescue(scribe, &place) && write_backlog(scribe, 1);
    }
}

static void work(void *opaque)
{
    struct scribe *scribe = opaque;
    double look_s = clock_steady_s() + LOOK_s;
    uv_mutex_lock(&scribe->mutex);
    while (!scribe->is_stopping) {
        const double now_s = clock_steady_s();
        const double wake_s = has_work(scribe) && scribe->due_s < look_s ? scribe->due_s : look_s;
        if (now_s < wake_s) {
            uv_cond_timedwait(&scribe->wake, &scribe->mutex, (uint64_t)(1e9 * (wake_s - now_s)));
            continue;
        }
        scribe->busy_since_s = now_s;
        uv_mutex_unlock(&scribe->mutex);
        if (now_s >= look_s) {
            look_at_disk(scribe);
            look_s = clock_steady_s() + LOOK_s;
        } else {
            attempt_batch(scribe);
        }
        uv_mutex_lock(&scribe->mutex);
        scribe->busy_since_s = 0;
    }
    uv_mutex_unlock(&scribe->mutex);
    finish(scribe);
}

struct scribe *scribe_start(struct scribe_setup setup)
{
    struct scribe *scribe = memory_new(1, sizeof *scribe);
    *scribe = (struct scribe){setup, .recent = {setup.most_recent_bytes}, .reports = json_array()};
    if (uv_mutex_init(&scribe->mutex) != 0 || uv_cond_init(&scribe->wake) != 0)
        memory_exhausted();
    destination_init(&scribe->destination, setup.log);
    report(scribe, NULL);
    measure_space(scribe);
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
    uv_cond_signal(&scribe->wake);
    uv_mutex_unlock(&scribe->mutex);
    uv_thread_join(&scribe->thread);
    return !has_work(scribe) ||
           FAIL(error, "%s; run %lld and any after it could not be stored",
                scribe->state.failure.message,
                (long long)(scribe->first ? scribe->first->run : scribe->last_lost_run));
}

void scribe_free(struct scribe *scribe)
{
    for (struct entry *entry = scribe->first, *next; entry; entry = next) {
        next = entry->next;
        entry_free(entry);
    }
    recent_forget_all(&scribe->recent);
    destination_close(&scribe->destination);
    json_decref(scribe->reports);
    uv_cond_destroy(&scribe->wake);
    uv_mutex_destroy(&scribe->mutex);
    free(scribe);
}
