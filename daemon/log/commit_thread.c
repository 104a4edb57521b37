#include "daemon/log/commit_thread.h"

#include <stdlib.h>

#include "daemon/log/batch.h"
#include "daemon/log/destination.h"
#include "daemon/log/recent.h"
#include "proto/clock.h"
#include "proto/log/places.h"
#include "proto/memory.h"

enum {
    URGENT_BYTES = 512 << 10, /* So that little of a large run is left to write when it ends. */
    TRIES_WHEN_STOPPING = 12,
};

/* With the writer's own delay, this bounds what a crash can cost. */
static const double GATHER_s = 0.25;
static const double RETRY_s = 0.25, LOOK_s = 1;

struct commit_thread {
    struct commit_thread_setup setup;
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
    struct commit_thread_state state;
    struct step *step; /* Waiting for its turn, or NULL. */
    uv_cond_t stepped;
};

struct step {
    struct edit *edit;
    struct error *error;
    bool is_made;
};

static bool has_work(const struct commit_thread *committer)
{
    return committer->first || committer->last_lost_run;
}

/* Call with the mutex held. */
static void retire(struct commit_thread *committer, const struct batch *batch)
{
    if (batch->last_lost_run == committer->last_lost_run)
        committer->last_lost_run = 0;
    if (!batch->last)
        return;
    committer->first = batch->last->next;
    if (!committer->first)
        committer->last = NULL;
    for (struct entry *entry = batch->first; entry; entry = batch_next(batch, entry)) {
        committer->state.backlog_bytes -= entry->bytes;
        if (entry == committer->last_owed)
            committer->last_owed = NULL;
        if (entry->kind == ENTRY_END) {
            committer->state.last_ended_run = entry->run;
            committer->state.ended_count++;
        }
    }
}

/* Gives up the file in use, and puts the recent entries back at the head of the backlog. */
static void leave_store(struct commit_thread *committer, const struct error *cause)
{
    struct recent *recent = &committer->recent;
    struct commit_thread_state *state = &committer->state;
    int64_t first_run = 0;
    uv_mutex_lock(&committer->mutex);
    for (const struct entry *entry = recent->first; entry; entry = entry->next) {
        if (entry->kind == ENTRY_BEGIN && !first_run)
            first_run = entry->run;
        if (entry->kind == ENTRY_END && entry->run <= state->last_ended_run)
            state->last_ended_run = entry->run - 1;
        state->ended_count -= entry->kind == ENTRY_END;
    }
    if (recent->last) {
        recent->last->next = committer->first;
        committer->first = recent->first;
        committer->last = committer->last ? committer->last : recent->last;
    }
    state->backlog_bytes += recent->bytes;
    if (recent->last_cut_run > state->last_cut_run)
        state->last_cut_run = recent->last_cut_run;
    committer->last_owed = committer->last;
    committer->due_s = 0;
    uv_mutex_unlock(&committer->mutex);
    *recent = (struct recent){recent->most_bytes};
    destination_leave(&committer->destination, cause, first_run);
}

/* Tells the loop where runs go, and why they cannot if there is a `failure`. */
static void report(struct commit_thread *committer, const struct error *failure)
{
    json_auto_t *rescue = destination_report(&committer->destination);
    uv_mutex_lock(&committer->mutex);
    if (!json_equal(rescue, committer->state.rescue)) {
        json_array_append(committer->reports, rescue);
        committer->state.rescue = rescue;
    }
    committer->state.is_failing = failure;
    if (failure) {
        committer->state.failure = *failure;
        committer->due_s = clock_steady_s() + RETRY_s;
    }
    uv_mutex_unlock(&committer->mutex);
    uv_async_send(committer->setup.progress);
}

static bool open_rescue(struct commit_thread *committer, int *place)
{
    struct error error;
    const bool is_open = destination_open_rescue(&committer->destination, place, &error);
    report(committer, is_open ? NULL : &error);
    return is_open;
}

/* False if there was no sound file in use; there may be one afterwards. */
static bool check_store(struct commit_thread *committer)
{
    struct error cause;
    struct log_store *store = committer->destination.store;
    if (store && log_store_check(store, &cause))
        return true;
    if (store)
        leave_store(committer, &cause);
    open_rescue(committer, &(int){0});
    return false;
}

static bool attempt_batch(struct commit_thread *committer)
{
    if (!committer->destination.store)
        return check_store(committer);
    uv_mutex_lock(&committer->mutex);
    struct batch batch = batch_choose(committer->first);
    if (batch.last == committer->last) {
        batch.last_lost_run = committer->last_lost_run;
        committer->due_s = clock_steady_s() + GATHER_s;
    }
    uv_mutex_unlock(&committer->mutex);

    struct error error;
    if (!batch_write(&batch, committer->destination.store, committer->setup.max_raw_bytes,
                     &error)) {
        if (check_store(committer))
            report(committer, &error);
        return false;
    }
    /* Before the loop hears of it, so that a run which is called stored is in the log itself. */
    const bool is_folded = batch.last_ended_run && log_store_fold(committer->destination.store);
    if (batch.last_ended_run && !is_folded && !check_store(committer))
        return false;
    tally_keeper_note_written(committer->setup.tally,
                              log_store_next_run(committer->destination.store) - 1);
    uv_mutex_lock(&committer->mutex);
    retire(committer, &batch);
    committer->state.is_failing = false;
    committer->busy_since_s = clock_steady_s(); /* The disk has answered. */
    uv_mutex_unlock(&committer->mutex);
    uv_async_send(committer->setup.progress);

    for (struct entry *entry = batch.first, *next; entry; entry = next) {
        next = batch_next(&batch, entry);
        if (entry->kind == ENTRY_LABELS)
            destination_pass_on(&committer->destination, entry);
        recent_add(&committer->recent, entry);
    }
    if (is_folded)
        recent_forget_ended(&committer->recent);
    return true;
}

static void measure_space(struct commit_thread *committer)
{
    const struct destination *destination = &committer->destination;
    const struct log_space space =
        log_store_space(destination->store ? destination->store : destination->log);
    uv_mutex_lock(&committer->mutex);
    committer->state.space = space;
    uv_mutex_unlock(&committer->mutex);
}

static void look_at_disk(struct commit_thread *committer)
{
    if (check_store(committer) && log_store_fold(committer->destination.store))
        recent_forget_ended(&committer->recent);
    if (!committer->last_owed && destination_try_return(&committer->destination))
        report(committer, NULL);
    measure_space(committer);
}

/* Pruning may be what a failing disk needs, but a new run would only use up a number. */
static bool attempt_edit(struct commit_thread *committer, struct edit *edit, struct error *error)
{
    struct destination *destination = &committer->destination;
    if (edit_lacks_number(edit) && committer->state.is_failing)
        return FAIL(error, "%s", committer->state.failure.message);
    check_store(committer);
    if (!destination_step_edit(destination, edit, (int64_t)committer->setup.most_recent_bytes,
                               error))
        return false;
    tally_keeper_note_written(committer->setup.tally, log_store_next_run(destination->log) - 1);
    return true;
}

static bool has_work_now(struct commit_thread *committer)
{
    uv_mutex_lock(&committer->mutex);
    const bool has = has_work(committer);
    uv_mutex_unlock(&committer->mutex);
    return has;
}

static bool write_backlog(struct commit_thread *committer, int tries)
{
    while (has_work_now(committer)) {
        if (attempt_batch(committer))
            continue;
        if (--tries == 0)
            return false;
        uv_sleep((unsigned)(1e3 * RETRY_s));
    }
    return true;
}

/* Only this thread changes state.failure, so it reads it without the mutex. */
static void finish(struct commit_thread *committer)
{
    look_at_disk(committer);
    bool is_written = write_backlog(committer, TRIES_WHEN_STOPPING);
    for (int place = 0; !is_written && place < PLACE_COUNT; place++) {
        if (committer->destination.store)
            leave_store(committer, &committer->state.failure);
        is_written = open_rescue(committer, &place) && write_backlog(committer, 1);
    }
}

static void work(void *opaque)
{
    struct commit_thread *committer = opaque;
    double look_s = clock_steady_s() + LOOK_s;
    uv_mutex_lock(&committer->mutex);
    while (!committer->is_stopping) {
        const double now_s = clock_steady_s();
        const double wake_s =
            has_work(committer) && committer->due_s < look_s ? committer->due_s : look_s;
        struct step *step = now_s < wake_s ? committer->step : NULL;
        if (now_s < wake_s && !step) {
            uv_cond_timedwait(&committer->wake, &committer->mutex,
                              (uint64_t)(1e9 * (wake_s - now_s)));
            continue;
        }
        committer->busy_since_s = now_s;
        uv_mutex_unlock(&committer->mutex);
        if (step) {
            step->is_made = attempt_edit(committer, step->edit, step->error);
        } else if (now_s >= look_s) {
            look_at_disk(committer);
            look_s = clock_steady_s() + LOOK_s;
        } else {
            attempt_batch(committer);
        }
        uv_mutex_lock(&committer->mutex);
        committer->busy_since_s = 0;
        if (step) {
            committer->step = NULL;
            uv_cond_signal(&committer->stepped);
        }
    }
    uv_mutex_unlock(&committer->mutex);
    finish(committer);
}

struct commit_thread *commit_thread_start(struct commit_thread_setup setup)
{
    struct commit_thread *committer = memory_new(1, sizeof *committer);
    *committer =
        (struct commit_thread){setup, .recent = {setup.most_recent_bytes}, .reports = json_array()};
    if (uv_mutex_init(&committer->mutex) != 0 || uv_cond_init(&committer->wake) != 0 ||
        uv_cond_init(&committer->stepped) != 0)
        memory_exhausted();
    destination_init(&committer->destination, setup.log);
    report(committer, NULL);
    measure_space(committer);
    if (uv_thread_create(&committer->thread, work, committer) != 0)
        memory_exhausted();
    return committer;
}

/* Call with the mutex held, before adding the work. A failing disk is not hurried. */
static void schedule(struct commit_thread *committer, bool is_urgent)
{
    if (committer->state.is_failing || (has_work(committer) && !is_urgent))
        return;
    committer->due_s = is_urgent ? 0 : clock_steady_s() + GATHER_s;
    uv_cond_signal(&committer->wake);
}

void commit_thread_add(struct commit_thread *committer, struct entry *entry)
{
    uv_mutex_lock(&committer->mutex);
    committer->state.backlog_bytes += entry->bytes;
    schedule(committer, entry->kind == ENTRY_BEGIN || entry->kind == ENTRY_END ||
                            entry->kind == ENTRY_GIVEN_UP ||
                            committer->state.backlog_bytes >= URGENT_BYTES);
    *(committer->last ? &committer->last->next : &committer->first) = entry;
    committer->last = entry;
    uv_mutex_unlock(&committer->mutex);
}

void commit_thread_lose_run(struct commit_thread *committer, int64_t run)
{
    uv_mutex_lock(&committer->mutex);
    schedule(committer, true);
    committer->last_lost_run = run;
    uv_mutex_unlock(&committer->mutex);
}

bool commit_thread_step_edit(struct commit_thread *committer, struct edit *edit,
                             struct error *error)
{
    struct step step = {edit, error};
    uv_mutex_lock(&committer->mutex);
    committer->step = &step;
    uv_cond_signal(&committer->wake);
    while (committer->step)
        uv_cond_wait(&committer->stepped, &committer->mutex);
    uv_mutex_unlock(&committer->mutex);
    return step.is_made;
}

void commit_thread_read_state(struct commit_thread *committer, struct commit_thread_state *state)
{
    uv_mutex_lock(&committer->mutex);
    *state = committer->state;
    state->busy_s = committer->busy_since_s > 0 ? clock_steady_s() - committer->busy_since_s : 0;
    uv_mutex_unlock(&committer->mutex);
}

bool commit_thread_stop(struct commit_thread *committer, struct error *error)
{
    uv_mutex_lock(&committer->mutex);
    committer->is_stopping = true;
    uv_cond_signal(&committer->wake);
    uv_mutex_unlock(&committer->mutex);
    uv_thread_join(&committer->thread);
    return !has_work(committer) ||
           FAIL(error, "%s; run %lld and any after it could not be stored",
                committer->state.failure.message,
                (long long)(committer->first ? committer->first->run : committer->last_lost_run));
}

void commit_thread_free(struct commit_thread *committer)
{
    for (struct entry *entry = committer->first, *next; entry; entry = next) {
        next = entry->next;
        entry_free(entry);
    }
    recent_forget_all(&committer->recent);
    destination_close(&committer->destination);
    json_decref(committer->reports);
    uv_cond_destroy(&committer->wake);
    uv_cond_destroy(&committer->stepped);
    uv_mutex_destroy(&committer->mutex);
    free(committer);
}
