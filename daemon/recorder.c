#include "daemon/recorder.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/worker.h"
#include "drivers/file/file_runs.h"
#include "proto/clock.h"
#include "proto/log/reader.h"
#include "proto/memory.h"
#include "proto/parameters.h"
#include "proto/text.h"

enum {
    MOST_RUNS_AHEAD = 32
};

struct pending_run {
    struct pending_run *next;
    int64_t number;
    struct log_run *log;
    json_t *own_labels;     /* Its "shot_id", "note" and "parameters" without a sequencer. */
    json_t *labels;         /* Those that it has at present. */
    json_t *facts;          /* For the final result; its warnings are added to the fit's. */
    json_t *curve, *result; /* The latest, and the final one once it is there. */
    bool is_open;
};

static void publish(struct recorder *recorder, enum topic topic, json_t *message)
{
    publisher_send(recorder->publisher, topic, message);
    history_add(&recorder->history, topic, message);
}

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static json_t *labels_of(const json_t *next, const json_t *otherwise)
{
    json_t *labels = json_pack("{so}", "parameters",
                               parameters_changed(json_object_get(otherwise, "parameters"),
                                                  json_object_get(next, "parameters")));
    for (const char *const *key = WORDS("shot_id", "note"); *key; key++)
        json_object_set_new(labels, *key,
                            text_to_json(text_of(text_of(next, *key) ? next : otherwise, *key)));
    return labels;
}

static void conclude(struct recorder *recorder, struct pending_run *run, json_t *result)
{
    json_object_update_missing(result, run->facts);
    const json_t *warnings = json_object_get(run->facts, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        report_add_warning(result, json_string_value(json_array_get(warnings, i)));

    history_put_labels(result, run->labels);
    const char *shot_id = text_of(result, "shot_id");
    if (shot_id && history_run_of_shot(&recorder->history, shot_id))
        report_add_warning(result, "repeated_shot_id");
    history_set_shot(&recorder->history, shot_id, run->number);
    run->result = json_incref(result);
    log_run_end(run->log, result, run->curve);
}

/* NULL if its run.end is out. */
static struct pending_run *find_pending(const struct recorder *recorder, int64_t number)
{
    struct pending_run *run = recorder->first;
    while (run && run->number != number)
        run = run->next;
    return run;
}

static struct pending_run *run_of(const struct recorder *recorder, const json_t *message)
{
    return find_pending(recorder, json_integer_value(json_object_get(message, "run")));
}

static void on_verdict(void *context, const json_t *result)
{
    struct recorder *recorder = context;
    recorder->listener.judge(recorder->listener.context, result, run_of(recorder, result)->facts);
}

static void on_analysis(void *context, enum topic topic, json_t *message)
{
    struct recorder *recorder = context;
    struct pending_run *run = run_of(recorder, message);
    if (topic == TOPIC_RUN_END) {
        conclude(recorder, run, message);
        return;
    }
    history_add(&recorder->history, topic, message);
    if (topic == TOPIC_ESTIMATE) {
        log_run_estimate(run->log, message);
    } else {
        json_decref(run->curve);
        run->curve = json_incref(message);
    }
}

static void note_end(struct recorder *recorder, int64_t run)
{
    if (run > recorder->last_ended_run)
        recorder->last_ended_run = run;
}

static void on_outcome(void *context, enum log_outcome outcome, const char *rescue_path)
{
    struct recorder *recorder = context;
    struct pending_run *run = recorder->first;
    recorder->first = run->next;
    note_end(recorder, run->number);

    json_auto_t *message = json_copy(run->result); /* The log's thread may still be reading it. */
    history_put_labels(message, run->labels);
    json_object_set_new(message, "stored", json_boolean(outcome == LOG_STORED));
    json_object_set_new(message, "storage", json_string(log_outcome_names[outcome]));
    if (rescue_path)
        log_mark_rescued(message, rescue_path);
    publish(recorder, TOPIC_RUN_END, message);
    json_decref(run->own_labels);
    json_decref(run->labels);
    json_decref(run->facts);
    json_decref(run->curve);
    json_decref(run->result);
    free(run);
    recorder->listener.result(recorder->listener.context, message);
}

static void on_health(void *context)
{
    struct recorder *recorder = context;
    recorder->listener.storage_changed(recorder->listener.context);
}

static void on_edited(void *context, int64_t run, const char *shot_id)
{
    struct recorder *recorder = context;
    note_end(recorder, run);
    history_set_shot(&recorder->history, shot_id, run);
    recorder->listener.edited(recorder->listener.context, run);
}

/* Without them the daemon can still take runs, which matters more. */
static json_t *read_shot_ids(const char *path)
{
    struct error error;
    struct log_reader *reader = log_reader_open_with_rescues(path, &error);
    json_t *shot_ids = reader ? log_reader_shot_ids(reader, &error) : NULL;
    log_reader_close(reader);
    if (!shot_ids)
        fprintf(stderr, "tpard: earlier shot ids are unknown: %s\n", error.message);
    return shot_ids ? shot_ids : json_object();
}

bool recorder_open(struct recorder *recorder, const struct settings *settings, uv_loop_t *loop,
                   struct publisher *publisher, struct recorder_listener listener,
                   struct error *error)
{
    *recorder = (struct recorder){publisher, listener};
    recorder->log = log_writer_open(
        settings, loop, (struct log_listener){recorder, on_outcome, on_health, on_edited}, error);
    if (!recorder->log)
        return false;
    recorder->last_ended_run = log_writer_next_run(recorder->log) - 1;
    history_init(&recorder->history, read_shot_ids(settings_text(settings, "log.db")));
    recorder->worker =
        worker_start(loop, publisher, (struct worker_listener){recorder, on_analysis, on_verdict});
    return true;
}

bool recorder_close(struct recorder *recorder, struct error *error)
{
    worker_stop(recorder->worker);
    history_free(&recorder->history);
    return log_writer_close(recorder->log, error);
}

/* What a run's result tells, and no analysis of its data could. */
static json_t *facts_of(const struct run_header *header, const json_t *recorded)
{
    json_t *facts =
        json_pack("{sf so so}", "started_s", header->started_s, "replayed_run",
                  header->replayed_run ? json_integer(header->replayed_run) : json_null(),
                  "warnings", report_circumstances(recorded));
    for (const char *const *key = WORDS("file", "sweep", "sweeps", "notes", "origin"); *key; key++)
        if (json_object_get(recorded, *key))
            json_object_set(facts, *key, json_object_get(recorded, *key));
    return facts;
}

void recorder_begin(struct recorder *recorder, struct run_header header, const json_t *recorded,
                    const json_t *next)
{
    header.number = log_writer_next_run(recorder->log);
    header.started_s = clock_wall_s();
    json_t *labels = labels_of(next, recorded);
    parameters_put_in_settings(header.settings, json_object_get(labels, "parameters"));
    header.shot_id = text_of(labels, "shot_id");
    header.note = text_of(labels, "note");
    const bool is_repeated = header.shot_id && recorder_run_of_shot(recorder, header.shot_id);
    struct pending_run *run = memory_new(1, sizeof *run);
    *run = (struct pending_run){
        .number = header.number,
        .log = log_writer_begin_run(recorder->log, &header),
        .own_labels = labels_of(NULL, recorded),
        .labels = labels,
        .facts = facts_of(&header, recorded),
        .is_open = true,
    };
    *(recorder->first ? &recorder->last->next : &recorder->first) = run;
    recorder->last = run;

    json_auto_t *marks = json_pack("{sI so}", "run", (json_int_t)header.number, "shot_id",
                                   text_to_json(header.shot_id));
    json_auto_t *start = json_deep_copy(run->facts);
    json_object_del(start, "origin");
    history_put_labels(start, labels);
    json_object_update(start, marks);
    if (is_repeated)
        report_add_warning(start, "repeated_shot_id");
    json_object_set_new(start, "driver", json_string(header.driver));
    json_object_set_new(start, "acquisition", acquisition_to_json(&header.acquisition));
    json_object_set(start, "settings", header.settings);
    publish(recorder, TOPIC_RUN_START, start);
    worker_begin_run(recorder->worker, marks, header.settings, &header.acquisition,
                     is_bad_file_result(recorded) ? json_deep_copy(recorded) : NULL);
}

void recorder_block(struct recorder *recorder, const struct block *block)
{
    if (!worker_add(recorder->worker, block))
        recorder_warn(recorder, "analysis_behind");
    log_run_block(recorder->last->log, block);
}

void recorder_gap(struct recorder *recorder, const struct run_gap *gap)
{
    log_run_gap(recorder->last->log, gap);
    recorder_warn(recorder, "gap");
}

void recorder_warn(struct recorder *recorder, const char *name)
{
    report_add_warning(recorder->last->facts, name);
}

void recorder_end(struct recorder *recorder)
{
    recorder->last->is_open = false;
    worker_end_run(recorder->worker, json_object_get(recorder->last->facts, "warnings"));
}

void recorder_name_run(struct recorder *recorder, int64_t run, const json_t *next)
{
    struct pending_run *pending = find_pending(recorder, run);
    json_auto_t *own =
        pending ? json_incref(pending->own_labels)
                : json_pack("{sO*}", "parameters",
                            json_object_get(history_result(&recorder->history, run), "parameters"));
    json_auto_t *labels = labels_of(next, own);
    log_writer_label_run(recorder->log, run, labels);
    if (!pending || pending->result)
        history_relabel(&recorder->history, run, labels);
    if (pending)
        json_object_update(pending->labels, labels);
    else if (history_result(&recorder->history, run))
        recorder->listener.renamed(recorder->listener.context,
                                   history_result(&recorder->history, run));
}

int64_t recorder_run_of_shot(const struct recorder *recorder, const char *shot_id)
{
    int64_t latest = history_run_of_shot(&recorder->history, shot_id);
    for (const struct pending_run *run = recorder->first; run; run = run->next)
        if (text_of(run->labels, "shot_id") &&
            strcmp(text_of(run->labels, "shot_id"), shot_id) == 0)
            latest = run->number;
    return latest;
}

bool recorder_has_ended(const struct recorder *recorder, int64_t run)
{
    return run > 0 && run < log_writer_next_run(recorder->log) && !find_pending(recorder, run) &&
           !log_writer_is_importing(recorder->log, run);
}

int64_t recorder_open_run(const struct recorder *recorder)
{
    return recorder->first && recorder->last->is_open ? recorder->last->number : 0;
}

static bool may_go_on_while_solving(const struct recorder *recorder)
{
    int count = 0;
    for (const struct pending_run *run = recorder->first; run; run = run->next)
        count++;
    return count <= MOST_RUNS_AHEAD && worker_curves_progress(recorder->worker).pending > 0;
}

bool recorder_is_ready(struct recorder *recorder)
{
    return (!recorder->first || recorder->first->is_open || may_go_on_while_solving(recorder)) &&
           worker_is_ready(recorder->worker) && log_writer_is_ready(recorder->log);
}

json_t *recorder_status(const struct recorder *recorder)
{
    const struct curves_progress curves = worker_curves_progress(recorder->worker);
    return json_pack("{sI ss?}", "curves_pending", (json_int_t)curves.pending, "cache_message",
                     curves.cannot_write ? report_advice("cache_unwritable") : NULL);
}
