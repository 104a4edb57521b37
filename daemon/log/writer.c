#include "daemon/log/writer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/log/edit_desk.h"
#include "drivers/handles.h"
#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    TICK_MS = 200,
    READY_BYTES = 8 << 20,
    RESERVE_BYTES = 8 << 20, /* Beyond the backlog, for runs' settings, results and gaps. */
    HELD_WAL_BYTES = 64 << 20,
};

const struct setting log_settings[] = {
    {"log.db", SETTING_PATH, "tpar.db", "The run log. It is created if need be."},
    {"log.backlog", SETTING_NUMBER, "48MB", "Raw data to hold in memory while the disk fails.",
     DIMENSION_BYTES, 1e5, 1e12},
    {"log.patience", SETTING_NUMBER, "2s",
     "How long run.end waits for the disk before it goes out with stored false.", DIMENSION_TIME,
     0.01, 600},
    {"log.low_space", SETTING_NUMBER, "2GB", "Free space below which the status warns.",
     DIMENSION_BYTES, 0, 1e18},
    {"log.max_raw_data", SETTING_NUMBER, NULL,
     "Delete the oldest runs' raw data beyond this much. Results always stay.", DIMENSION_BYTES, 0,
     1e18},
    {NULL},
};

const char *const log_outcome_names[] = {"stored", "delayed", "incomplete", "lost", "rescued"};

struct log_run {
    struct log_writer *writer;
    struct log_run *next;
    int64_t number;
    struct acquisition acquisition;
    struct block_buffer gathered; /* Small blocks, on their way to being one chunk. */
    struct run_gap dropped;       /* Empty unless the latest chunks were dropped. */
    bool is_lost, is_incomplete;
    double ended_s; /* On the steady clock; 0 while it is open. */
};

struct log_writer {
    struct commit_thread *committer;
    struct tally_keeper *tally;
    struct edit_desk *desk;
    struct log_listener listener;
    json_t *path;
    char *full_path;
    double backlog_bytes, patience_s, low_space_bytes;
    uv_async_t progress;
    uv_timer_t tick;

    struct log_run *runs; /* Oldest first, until their outcome is told. */
    int64_t next_run, ended_count, incomplete_count, lost_count, dropped_bytes;
    int64_t imported_run; /* The one under way, or 0. */
    int64_t edit_count;
    const char *told_state;
    const char *told_rescue; /* The report's message, or NULL. */
};

static size_t backlog_bytes(struct log_writer *writer)
{
    struct commit_thread_state state;
    commit_thread_read_state(writer->committer, &state);
    return state.backlog_bytes;
}

static bool has_reserve(struct log_writer *writer)
{
    return backlog_bytes(writer) < writer->backlog_bytes + RESERVE_BYTES;
}

static bool is_stalled(const struct log_writer *writer, const struct commit_thread_state *state)
{
    return state->is_failing || state->busy_s > writer->patience_s;
}

static const char *rescue_text(const struct commit_thread_state *state, const char *key)
{
    return json_string_value(json_object_get(state->rescue, key));
}

struct health {
    const char *state, *message;
};

static struct health judge(const struct log_writer *writer, const struct commit_thread_state *state)
{
    if (state->is_failing)
        return (struct health){"failing", state->failure.message};
    if (is_stalled(writer, state))
        return (struct health){"slow", "The disk is slow to answer. Runs wait in memory."};
    if (rescue_text(state, "file"))
        return (struct health){"rescuing", rescue_text(state, "message")};
    if (state->space.free_bytes >= 0 && state->space.free_bytes < writer->low_space_bytes)
        return (struct health){"low_space", "The disk is nearly full. Free some space."};
    if (state->space.wal_bytes > HELD_WAL_BYTES)
        return (struct health){"held_by_reader",
                               "A reader holds the log open, so its -wal file grows. End that "
                               "query or transaction."};
    return (struct health){"ok", rescue_text(state, "message")};
}

static void record_dropped(struct log_run *run)
{
    if (run->dropped.cause)
        commit_thread_add(run->writer->committer, entry_gap(run->number, &run->dropped));
    run->dropped.cause = NULL;
}

static void submit(struct log_run *run, const struct block *block)
{
    struct log_writer *writer = run->writer;
    struct entry *entry = entry_chunk(run->number, block);
    /* Once dropping has begun, a margin keeps the gap in one piece. */
    const double limit_bytes = writer->backlog_bytes * (run->dropped.cause ? 0.9 : 1);
    if (!run->is_lost && backlog_bytes(writer) < limit_bytes) {
        record_dropped(run);
        commit_thread_add(writer->committer, entry);
        return;
    }
    if (!run->dropped.cause)
        run->dropped = (struct run_gap){block->first_scan, 0, GAP_NOT_STORED};
    run->dropped.end_scan = block_end_scan(block);
    run->is_incomplete = true;
    writer->dropped_bytes += (int64_t)entry->chunk.byte_count;
    entry_free(entry);
}

static void flush(struct log_run *run)
{
    if (run->gathered.block.scan_count > 0)
        submit(run, &run->gathered.block);
    block_buffer_clear(&run->gathered);
}

static bool find_outcome(const struct log_run *run, const struct commit_thread_state *state,
                         enum log_outcome *outcome)
{
    const struct log_writer *writer = run->writer;
    const bool is_written = state->last_ended_run >= run->number;
    if (run->is_lost)
        *outcome = LOG_LOST;
    else if (!is_written && !is_stalled(writer, state) &&
             clock_steady_s() <= run->ended_s + writer->patience_s)
        return false;
    else if (run->is_incomplete || run->number <= state->last_cut_run)
        *outcome = LOG_INCOMPLETE;
    else if (!is_written)
        *outcome = LOG_DELAYED;
    else
        *outcome = rescue_text(state, "file") ? LOG_RESCUED : LOG_STORED;
    return true;
}

static void tell_news(struct log_writer *writer)
{
    struct commit_thread_state state;
    commit_thread_read_state(writer->committer, &state);
    const char *name = judge(writer, &state).state, *rescue = rescue_text(&state, "message");
    if (strcmp(name, writer->told_state) != 0 || rescue != writer->told_rescue) {
        writer->told_state = name;
        writer->told_rescue = rescue;
        writer->listener.health_changed(writer->listener.context);
    }
    enum log_outcome outcome;
    for (struct log_run *run;
         (run = writer->runs) && run->ended_s > 0 && find_outcome(run, &state, &outcome);) {
        const bool is_written = !run->is_lost && state.last_ended_run >= run->number;
        writer->incomplete_count += outcome == LOG_INCOMPLETE;
        writer->runs = run->next;
        free(run);
        writer->listener.outcome(writer->listener.context, outcome,
                                 is_written ? rescue_text(&state, "file") : NULL);
    }
}

static void on_progress(uv_async_t *progress)
{
    tell_news(progress->data);
}

static void on_tick(uv_timer_t *tick)
{
    struct log_writer *writer = tick->data;
    for (struct log_run *run = writer->runs; run; run = run->next)
        flush(run);
    tell_news(writer);
}

static int64_t on_import(void *context)
{
    struct log_writer *writer = context;
    writer->imported_run = writer->next_run++;
    return writer->imported_run;
}

static void on_edit_ended(void *context, const struct edit *edit)
{
    struct log_writer *writer = context;
    const int64_t run = edit->kind == EDIT_ADD_RUN ? edit->run : 0;
    writer->imported_run = 0;
    writer->edit_count += edit->is_done;
    if (run)
        tally_keeper_announce(writer->tally, run);
    if (run && !edit->is_done)
        commit_thread_add(writer->committer, entry_given_up(run));
    writer->listener.edited(writer->listener.context, run,
                            edit->is_done ? edit->header.shot_id : NULL);
}

struct log_writer *log_writer_open(const struct settings *settings, uv_loop_t *loop,
                                   struct log_listener listener, struct error *error)
{
    const char *path = settings_text(settings, "log.db");
    struct log_store *store = log_store_open_as(path, LOG_CREATE, LOG_DAEMON, error);
    if (!store)
        return NULL;
    struct log_writer *writer = memory_new(1, sizeof *writer);
    *writer = (struct log_writer){
        .listener = listener,
        .path = text_to_json(path),
        .full_path = memory_copy_text(log_store_path(store)),
        .backlog_bytes = settings_number(settings, "log.backlog"),
        .patience_s = settings_number(settings, "log.patience"),
        .low_space_bytes = settings_number(settings, "log.low_space"),
        .next_run = log_store_next_run(store),
        .told_state = "ok",
    };
    uv_async_init(loop, &writer->progress, on_progress);
    uv_timer_init(loop, &writer->tick);
    writer->progress.data = writer->tick.data = writer;
    uv_timer_start(&writer->tick, on_tick, 0, TICK_MS);
    const double max_raw_bytes = settings_number(settings, "log.max_raw_data");
    writer->tally = tally_keeper_start(writer->full_path, writer->next_run - 1);
    writer->committer = commit_thread_start((struct commit_thread_setup){
        .log = store,
        .tally = writer->tally,
        .max_raw_bytes = isnan(max_raw_bytes) ? -1 : (int64_t)max_raw_bytes,
        .most_recent_bytes = (size_t)writer->backlog_bytes,
        .progress = &writer->progress,
    });
    writer->desk = edit_desk_start(writer->full_path, writer->committer, loop,
                                   (struct edit_desk_listener){writer, on_import, on_edit_ended});
    return writer;
}

bool log_writer_close(struct log_writer *writer, struct error *error)
{
    edit_desk_stop(writer->desk);
    const bool is_written = commit_thread_stop(writer->committer, error);
    struct commit_thread_state state;
    commit_thread_read_state(writer->committer, &state);
    if (rescue_text(&state, "message"))
        text_report("tpard: storage", rescue_text(&state, "message"));
    commit_thread_free(writer->committer);
    tally_keeper_stop(writer->tally);
    free(writer->full_path);
    json_decref(writer->path);
    handles_close_and_free(writer, HANDLES(&writer->progress, &writer->tick));
    return is_written;
}

const char *log_writer_path(const struct log_writer *writer)
{
    return writer->full_path;
}

int64_t log_writer_next_run(const struct log_writer *writer)
{
    return writer->next_run;
}

bool log_writer_is_importing(const struct log_writer *writer, int64_t run)
{
    return run == writer->imported_run;
}

bool log_writer_is_ready(struct log_writer *writer)
{
    struct commit_thread_state state;
    commit_thread_read_state(writer->committer, &state);
    return state.backlog_bytes < fmin(READY_BYTES, writer->backlog_bytes / 2) ||
           is_stalled(writer, &state);
}

static json_t *count_or_null(int64_t count, bool is_known)
{
    return is_known ? json_integer(count) : json_null();
}

json_t *log_writer_health(struct log_writer *writer)
{
    struct commit_thread_state state;
    commit_thread_read_state(writer->committer, &state);
    const struct health health = judge(writer, &state);
    return json_pack(
        "{ss so sO so so so sI sI so sI sI sI sI sO}", "state", health.state, "message",
        text_to_json(health.message), "path", writer->path, "full_path",
        text_to_json(writer->full_path), "free_bytes",
        count_or_null(state.space.free_bytes, state.space.free_bytes >= 0), "wal_bytes",
        count_or_null(state.space.wal_bytes, state.space.wal_bytes >= 0), "backlog_bytes",
        (json_int_t)state.backlog_bytes, "dropped_bytes", (json_int_t)writer->dropped_bytes,
        "last_written_run", count_or_null(state.last_ended_run, state.last_ended_run > 0),
        "runs_waiting", (json_int_t)(writer->ended_count - state.ended_count), "runs_incomplete",
        (json_int_t)writer->incomplete_count, "runs_lost", (json_int_t)writer->lost_count, "edits",
        (json_int_t)writer->edit_count, "rescue_files", json_object_get(state.rescue, "files"));
}

struct log_run *log_writer_begin_run(struct log_writer *writer, const struct run_header *header)
{
    struct log_run *run = memory_new(1, sizeof *run), **link = &writer->runs;
    *run = (struct log_run){.writer = writer,
                            .number = writer->next_run++,
                            .acquisition = header->acquisition,
                            .is_lost = !has_reserve(writer)};
    while (*link)
        link = &(*link)->next;
    *link = run;
    tally_keeper_announce(writer->tally, run->number);

    struct run_header numbered = *header;
    numbered.number = run->number;
    if (run->is_lost)
        commit_thread_lose_run(writer->committer, run->number);
    else
        commit_thread_add(writer->committer, entry_begin(&numbered));
    return run;
}

static size_t value_count(const struct block *block)
{
    return block->scan_count + block->photon_count;
}

void log_run_block(struct log_run *run, const struct block *block)
{
    for (struct block rest = *block; rest.scan_count > 0;) {
        const struct block part = chunk_take(&rest, &run->acquisition);
        const bool is_large = value_count(&part) >= CHUNK_TARGET_VALUES / 2;
        if (is_large || !block_buffer_accepts(&run->gathered, &part) ||
            value_count(&run->gathered.block) >= CHUNK_TARGET_VALUES)
            flush(run);
        if (is_large)
            submit(run, &part);
        else
            block_buffer_append(&run->gathered, &part);
    }
}

void log_run_gap(struct log_run *run, const struct run_gap *gap)
{
    if (!run->is_lost && has_reserve(run->writer))
        commit_thread_add(run->writer->committer, entry_gap(run->number, gap));
}

void log_run_estimate(struct log_run *run, json_t *estimate)
{
    /* Estimates can be made again from the raw data, so they give way first. */
    if (!run->is_lost && backlog_bytes(run->writer) < run->writer->backlog_bytes / 2)
        commit_thread_add(run->writer->committer, entry_estimate(run->number, estimate));
}

void log_writer_label_run(struct log_writer *writer, int64_t run, json_t *labels)
{
    if (has_reserve(writer))
        commit_thread_add(writer->committer, entry_labels(run, labels));
}

void log_run_end(struct log_run *run, json_t *result, json_t *curve)
{
    struct log_writer *writer = run->writer;
    flush(run);
    block_buffer_free(&run->gathered);
    run->ended_s = clock_steady_s();
    if (run->is_lost) {
        writer->lost_count++;
    } else {
        record_dropped(run);
        commit_thread_add(writer->committer, entry_end(run->number, result, curve));
        writer->ended_count++;
    }
    uv_async_send(&writer->progress);
}
