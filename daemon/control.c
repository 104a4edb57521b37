#include "daemon/control.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/sequencer/next_run.h"
#include "proto/log/reader.h"
#include "proto/memory.h"

enum {
    MOST_LOOKUPS = 64
};

struct control {
    struct control_parts parts;
    char *log_path;
    double disk_patience_s;
    struct reply_socket socket;
    struct waits waits;
    size_t lookup_count;
};

/* A call that needs the log. */
struct lookup {
    struct control *control;
    struct call *call;
    uv_work_t work;
    json_t *found;
    struct error error;
};

/* In a page 0 stands for no limit, so a negative number has to stand for no run. */
static int64_t last_run_before(int64_t run)
{
    return run > 1 ? run - 1 : -run;
}

/* If the log has been replaced by another, the run of that number is some other shot. */
static json_t *read_result(struct log_reader *reader, const struct request *request,
                           struct error *error)
{
    json_auto_t *result = log_reader_result(reader, request->run, REVISION_FIRST, error);
    const char *shot_id = json_string_value(json_object_get(result, "shot_id"));
    if (!result || !request->shot_id || (shot_id && strcmp(shot_id, request->shot_id) == 0))
        return json_incref(result);
    error_set(error, "run %lld in the log is not this shot", (long long)request->run);
    return NULL;
}

/* On the thread pool. */
static void read_log(uv_work_t *work)
{
    struct lookup *lookup = work->data;
    const struct request *request = &lookup->call->request;
    struct log_reader *reader =
        log_reader_open_with_rescues(lookup->control->log_path, &lookup->error);
    if (!reader)
        return;
    const int64_t revision = request->wants_latest ? REVISION_LATEST : REVISION_FIRST;
    if (request->command == REQUEST_RUNS) {
        const struct log_page page = {.last_run = last_run_before(request->before),
                                      .limit = request->limit,
                                      .newest_first = true};
        lookup->found =
            json_pack("{so}", "runs", log_reader_list(reader, &page, revision, &lookup->error));
    } else if (request->command == REQUEST_RUN) {
        lookup->found = log_reader_details(reader, request->run, revision, &lookup->error);
    } else {
        lookup->found = json_pack("{so}", "result", read_result(reader, request, &lookup->error));
    }
    log_reader_close(reader);
}

static void on_log_read(uv_work_t *work, int status)
{
    (void)status;
    struct lookup *lookup = work->data;
    lookup->control->lookup_count--;
    if (lookup->found)
        call_reply(lookup->call, lookup->found);
    else
        call_refuse(lookup->call, "not_found", lookup->error.message, NULL);
    free(lookup);
}

static void look_up(struct control *control, struct call *call)
{
    if (control->lookup_count == MOST_LOOKUPS) {
        call_refuse(call, "busy", "too many requests are waiting for the disk; try again", NULL);
        return;
    }
    control->lookup_count++;
    struct lookup *lookup = memory_new(1, sizeof *lookup);
    *lookup = (struct lookup){control, call, .work.data = lookup};
    uv_queue_work(control->waits.timer.loop, &lookup->work, read_log, on_log_read);
}

static void wait_for_result(struct control *control, struct call *call)
{
    const struct recorder *recorder = control->parts.recorder;
    struct request *request = &call->request;
    struct shot_prospect prospect = {0};
    if (request->shot_id)
        prospect = sequencer_prospect(control->parts.sequencer, request->shot_id);
    /* An earlier run may have the same shot id. */
    if (request->shot_id && !prospect.first_run)
        request->run = recorder_run_of_shot(recorder, request->shot_id);

    json_t *result = history_result(&recorder->history, request->run);
    if (prospect.cause)
        waits_refuse_abandoned(call, prospect.cause);
    else if (result)
        call_answer(call, "result", json_incref(result));
    else if (recorder_has_ended(recorder, request->run))
        look_up(control, call);
    else
        waits_add_for_result(&control->waits, call, prospect.first_run);
}

static json_t *next_reply(const struct control_parts *parts, json_t *before, json_t *next)
{
    const char *earlier_id = next_run_shot_id(before), *shot_id = next_run_shot_id(next);
    const bool is_repeated = shot_id && recorder_run_of_shot(parts->recorder, shot_id);
    const bool replaces = earlier_id && shot_id && strcmp(earlier_id, shot_id) != 0 &&
                          !sequencer_has_data_waiting(parts->sequencer);
    return json_pack("{sO sI ss* s[s* s* s*]}", "next", next, "run",
                     (json_int_t)log_writer_next_run(parts->recorder->log), "replaced",
                     replaces ? earlier_id : NULL, "warnings",
                     is_repeated ? "repeated_shot_id" : NULL, replaces ? "replaced_next" : NULL,
                     intake_is_armed(parts->intake) ? NULL : "disarmed");
}

static void set_next(struct control *control, struct call *call)
{
    const struct control_parts *parts = &control->parts;
    json_auto_t *said = request_said(&call->request);
    json_auto_t *before = sequencer_next(parts->sequencer);
    json_auto_t *next = next_run_merge(before, said);
    struct error error;
    if (!intake_check_next(parts->intake, next, &error)) {
        call_refuse(call, "bad_settings", error.message, NULL);
    } else if (json_object_size(next_run_parameters(next)) > REQUEST_MAX_PARAMETERS) {
        error_set(&error, "a next has at most %d parameters", REQUEST_MAX_PARAMETERS);
        call_refuse(call, "bad_request", error.message, NULL);
    } else if (sequencer_is_full(parts->sequencer)) {
        call_refuse(call, "busy", "too many shots await their files; arm, or cancel", NULL);
    } else if (json_object_size(said) == 0 && !call->request.lifetime_s) {
        parts->changed(parts->context);
        call_reply(call, next_reply(parts, before, next));
    } else {
        json_t *reply = next_reply(parts, before, next);
        const uint64_t save = sequencer_book(parts->sequencer, said, call->request.lifetime_s);
        waits_add_for_save(&control->waits, call, reply, save, control->disk_patience_s);
    }
}

static void cancel_next(struct control *control, struct call *call)
{
    const uint64_t save = sequencer_cancel(control->parts.sequencer, call->request.shot_id);
    json_t *reply = json_pack("{sb s[]}", "cancelled", save > 0, "warnings");
    if (save)
        waits_add_for_save(&control->waits, call, reply, save, control->disk_patience_s);
    else
        call_reply(call, reply);
}

static void obey(struct control *control, struct call *call)
{
    const struct control_parts *parts = &control->parts;
    switch (call->request.command) {
    case REQUEST_ARM:
    case REQUEST_DISARM:
        intake_arm(parts->intake, call->request.command == REQUEST_ARM);
        call_answer(call, "status", parts->status(parts->context));
        break;
    case REQUEST_STATUS:
        call_answer(call, "status", parts->status(parts->context));
        break;
    case REQUEST_SNAPSHOT: {
        json_t *snapshot = history_snapshot(&parts->recorder->history);
        json_object_set_new(snapshot, "status", parts->status(parts->context));
        call_reply(call, snapshot);
        break;
    }
    case REQUEST_RUNS:
    case REQUEST_RUN:
        look_up(control, call);
        break;
    case REQUEST_NEXT:
        set_next(control, call);
        break;
    case REQUEST_CANCEL:
        cancel_next(control, call);
        break;
    case REQUEST_WAIT:
        wait_for_result(control, call);
        break;
    }
}

static void on_message(void *context, struct message *message)
{
    struct control *control = context;
    struct call *call = call_receive(&control->socket, message);
    if (call)
        obey(control, call);
}

struct control *control_start(uv_loop_t *loop, struct control_parts parts)
{
    struct control *control = memory_new(1, sizeof *control);
    *control = (struct control){
        .parts = parts,
        .log_path = memory_copy_text(log_writer_path(parts.recorder->log)),
        .disk_patience_s = settings_number(parts.settings, "log.patience"),
        .socket.poll = {parts.socket, on_message, control},
    };
    waits_start(&control->waits, loop, parts.sequencer);
    socket_poll_start(&control->socket.poll, loop);
    return control;
}

struct waits *control_waits(struct control *control)
{
    return &control->waits;
}

void control_offer_import(struct control *control, int64_t run)
{
    for (struct call *call; (call = waits_take_for_run(&control->waits, run));)
        look_up(control, call);
}

void control_stop(struct control *control)
{
    control->socket.is_stopped = true;
    waits_stop(&control->waits);
    socket_poll_stop(&control->socket.poll);
}

void control_free(struct control *control)
{
    free(control->log_path);
    free(control);
}
