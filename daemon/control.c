#include "daemon/control.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/socket_poll.h"
#include "proto/log/reader.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    MOST_WAITS = 256,
    MOST_LOOKUPS = 64,
};

/* A request that is yet to be answered. */
struct call {
    struct control *control;
    struct message route; /* The frames that lead back to the client. */
    struct request request;

    struct call *next; /* Among those that wait. */
    uint64_t deadline_ms;
    int64_t first_run; /* The earliest that can answer it. */

    uv_work_t lookup;
    json_t *found;
    struct error error;
};

struct control {
    struct control_parts parts;
    char *log_path;
    struct socket_poll poll;
    uv_timer_t timer;
    struct call *waits;
    size_t wait_count, lookup_count;
    bool is_stopped;
};

/* Takes over `reply`, and ends the call. */
static void send_reply(struct call *call, bool is_ok, json_t *reply)
{
    struct control *control = call->control;
    json_object_set_new(reply, "version", json_integer(WIRE_VERSION));
    json_object_set_new(reply, "ok", json_boolean(is_ok));
    if (call->request.id)
        json_object_set(reply, "id", call->request.id);
    char *text = json_dumps(reply, JSON_COMPACT);
    for (size_t i = 0; i < call->route.frame_count; i++) {
        zmq_msg_t *frame = &call->route.frames[i];
        wire_send(control->parts.socket, zmq_msg_data(frame), zmq_msg_size(frame), ZMQ_SNDMORE);
        zmq_msg_close(frame);
    }
    wire_send(control->parts.socket, text, strlen(text), 0);
    if (!control->is_stopped)
        socket_poll_recheck(&control->poll);
    free(text);
    json_decref(reply);
    request_free(&call->request);
    free(call);
}

static void refuse(struct call *call, const char *name, const char *message)
{
    send_reply(call, false, json_pack("{ss so}", "error", name, "message", text_to_json(message)));
}

static void answer(struct call *call, const char *key, json_t *value)
{
    send_reply(call, true, json_pack("{so}", key, value));
}

/* In a page 0 stands for no limit, so a negative number has to stand for no run. */
static int64_t last_run_before(int64_t run)
{
    return run > 1 ? run - 1 : -run;
}

/* On the thread pool. */
static void read_log(uv_work_t *lookup)
{
    struct call *call = lookup->data;
    const struct request *request = &call->request;
    struct log_reader *reader = log_reader_open(call->control->log_path, &call->error);
    if (!reader)
        return;
    if (request->command == REQUEST_RUNS) {
        const struct log_page page = {.last_run = last_run_before(request->before),
                                      .limit = request->limit,
                                      .newest_first = true};
        call->found =
            json_pack("{so}", "runs", log_reader_list(reader, &page, REVISION_FIRST, &call->error));
    } else if (request->command == REQUEST_RUN) {
        call->found = log_reader_details(reader, request->run, REVISION_FIRST, &call->error);
    } else {
        call->found =
            json_pack("{so}", "result",
                      log_reader_result(reader, request->run, REVISION_FIRST, &call->error));
    }
    log_reader_close(reader);
}

static void on_log_read(uv_work_t *lookup, int status)
{
    (void)status;
    struct call *call = lookup->data;
    call->control->lookup_count--;
    if (call->found)
        send_reply(call, true, call->found);
    else
        refuse(call, "not_found", call->error.message);
}

static void look_up(struct call *call)
{
    struct control *control = call->control;
    if (control->lookup_count == MOST_LOOKUPS) {
        refuse(call, "busy", "too many requests are waiting for the disk; try again");
        return;
    }
    control->lookup_count++;
    call->lookup.data = call;
    uv_queue_work(control->timer.loop, &call->lookup, read_log, on_log_read);
}

static struct call *remove_wait(struct control *control, struct call **link)
{
    struct call *call = *link;
    *link = call->next;
    control->wait_count--;
    return call;
}

static void expire_waits(uv_timer_t *timer)
{
    struct control *control = timer->data;
    const uint64_t now_ms = uv_now(timer->loop);
    uint64_t next_ms = UINT64_MAX;
    for (struct call **link = &control->waits; *link;) {
        if ((*link)->deadline_ms <= now_ms) {
            refuse(remove_wait(control, link), "timeout", "the result did not come in time");
            continue;
        }
        next_ms = (*link)->deadline_ms < next_ms ? (*link)->deadline_ms : next_ms;
        link = &(*link)->next;
    }
    if (control->waits)
        uv_timer_start(timer, expire_waits, next_ms - now_ms, 0);
}

/* The run that a shot id stands for; 0 if that has yet to begin. */
static int64_t run_of_shot(const struct control *control, const char *shot_id)
{
    json_auto_t *status = intake_status(control->parts.intake);
    const char *next =
        json_string_value(json_object_get(json_object_get(status, "next"), "shot_id"));
    if (next && strcmp(next, shot_id) == 0)
        return 0;
    return history_run_of_shot(&control->parts.recorder->history, shot_id);
}

static void wait_for_result(struct call *call)
{
    struct control *control = call->control;
    const struct recorder *recorder = control->parts.recorder;
    struct request *request = &call->request;
    if (request->shot_id)
        request->run = run_of_shot(control, request->shot_id);

    json_t *result = history_result(&recorder->history, request->run);
    if (result) {
        answer(call, "result", json_incref(result));
    } else if (request->run > 0 && request->run <= recorder->last_ended_run) {
        look_up(call);
    } else if (control->wait_count == MOST_WAITS) {
        refuse(call, "busy", "too many clients are waiting already");
    } else {
        /* An earlier run with this shot id may still be on its way. */
        call->first_run =
            request->shot_id && request->run == 0 ? log_writer_next_run(recorder->log) : 0;
        call->deadline_ms = uv_now(control->timer.loop) + (uint64_t)ceil(1e3 * request->timeout_s);
        call->next = control->waits;
        control->waits = call;
        control->wait_count++;
        expire_waits(&control->timer);
    }
}

static void set_next(struct call *call)
{
    const struct control_parts *parts = &call->control->parts;
    if (!intake_set_next(parts->intake, &call->request, &call->error)) {
        refuse(call, "bad_settings", call->error.message);
        return;
    }
    json_auto_t *status = intake_status(parts->intake);
    json_t *next = json_object_get(status, "next");
    const char *shot_id = json_string_value(json_object_get(next, "shot_id"));
    const bool is_repeated = shot_id && history_run_of_shot(&parts->recorder->history, shot_id);
    send_reply(call, true,
               json_pack("{sO sI s[s*]}", "next", next, "run",
                         (json_int_t)log_writer_next_run(parts->recorder->log), "warnings",
                         is_repeated ? "repeated_shot_id" : NULL));
}

static void obey(struct call *call)
{
    const struct control_parts *parts = &call->control->parts;
    switch (call->request.command) {
    case REQUEST_ARM:
    case REQUEST_DISARM:
        intake_arm(parts->intake, call->request.command == REQUEST_ARM);
        answer(call, "status", parts->status(parts->context));
        break;
    case REQUEST_STATUS:
        answer(call, "status", parts->status(parts->context));
        break;
    case REQUEST_SNAPSHOT: {
        json_t *snapshot = history_snapshot(&parts->recorder->history);
        json_object_set_new(snapshot, "status", parts->status(parts->context));
        send_reply(call, true, snapshot);
        break;
    }
    case REQUEST_RUNS:
    case REQUEST_RUN:
        look_up(call);
        break;
    case REQUEST_NEXT:
        set_next(call);
        break;
    case REQUEST_WAIT:
        wait_for_result(call);
        break;
    }
}

static void on_message(void *context, struct message *message)
{
    struct call *call = memory_new(1, sizeof *call);
    call->control = context;
    call->route.frame_count = message->frame_count - 1;
    for (size_t i = 0; i < call->route.frame_count; i++) {
        zmq_msg_init(&call->route.frames[i]);
        zmq_msg_move(&call->route.frames[i], &message->frames[i]);
    }
    zmq_msg_t *body = &message->frames[message->frame_count - 1];
    if (message->truncated)
        refuse(call, "bad_request", "a request is one frame");
    else if (!request_parse(zmq_msg_data(body), zmq_msg_size(body), &call->request, &call->error))
        refuse(call, "bad_request", call->error.message);
    else
        obey(call);
}

struct control *control_start(uv_loop_t *loop, struct control_parts parts)
{
    struct control *control = memory_new(1, sizeof *control);
    *control = (struct control){.parts = parts,
                                .log_path = memory_copy_text(parts.log_path),
                                .poll = {parts.socket, on_message, control}};
    uv_timer_init(loop, &control->timer);
    control->timer.data = control;
    socket_poll_start(&control->poll, loop);
    return control;
}

static bool is_awaited(const struct call *call, const json_t *result)
{
    const struct request *request = &call->request;
    const int64_t run = json_integer_value(json_object_get(result, "run"));
    const char *shot_id = json_string_value(json_object_get(result, "shot_id"));
    if (request->run > 0)
        return run == request->run;
    return !request->shot_id ||
           (run >= call->first_run && shot_id && strcmp(shot_id, request->shot_id) == 0);
}

void control_offer_result(struct control *control, json_t *result)
{
    for (struct call **link = &control->waits; *link;)
        if (is_awaited(*link, result))
            answer(remove_wait(control, link), "result", json_incref(result));
        else
            link = &(*link)->next;
}

void control_stop(struct control *control)
{
    control->is_stopped = true;
    while (control->waits)
        refuse(remove_wait(control, &control->waits), "stopped", "the daemon is stopping");
    socket_poll_stop(&control->poll);
    uv_close((uv_handle_t *)&control->timer, NULL);
}

void control_free(struct control *control)
{
    free(control->log_path);
    free(control);
}
