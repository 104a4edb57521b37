#include "daemon/call.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"
#include "proto/wire/wire.h"

static void send_reply(struct call *call, bool is_ok, json_t *reply)
{
    struct socket_poll *poll = &call->socket->poll;
    json_object_set_new(reply, "version", json_integer(WIRE_VERSION));
    json_object_set_new(reply, "ok", json_boolean(is_ok));
    if (call->request.id)
        json_object_set(reply, "id", call->request.id);
    char *text = json_dumps(reply, JSON_COMPACT);
    for (size_t i = 0; i < call->route.frame_count; i++) {
        zmq_msg_t *frame = &call->route.frames[i];
        wire_send(poll->socket, zmq_msg_data(frame), zmq_msg_size(frame), ZMQ_SNDMORE);
        zmq_msg_close(frame);
    }
    wire_send(poll->socket, text, strlen(text), 0);
    if (!call->socket->is_stopped)
        socket_poll_recheck(poll);
    free(text);
    json_decref(reply);
    request_free(&call->request);
    free(call);
}

void call_reply(struct call *call, json_t *reply)
{
    send_reply(call, true, reply);
}

void call_answer(struct call *call, const char *key, json_t *value)
{
    call_reply(call, json_pack("{so}", key, value));
}

void call_refuse(struct call *call, const char *name, const char *message, json_t *more)
{
    json_t *reply = json_pack("{ss so}", "error", name, "message", text_to_json(message));
    if (more)
        json_object_update_new(reply, more);
    send_reply(call, false, reply);
}

struct call *call_receive(struct reply_socket *socket, struct message *message)
{
    struct call *call = memory_new(1, sizeof *call);
    call->socket = socket;
    call->route.frame_count = message->frame_count - 1;
    for (size_t i = 0; i < call->route.frame_count; i++) {
        zmq_msg_init(&call->route.frames[i]);
        zmq_msg_move(&call->route.frames[i], &message->frames[i]);
    }
    zmq_msg_t *body = &message->frames[message->frame_count - 1];
    struct error error;
    if ((!message->truncated || FAIL(&error, "a request is one frame")) &&
        request_parse(zmq_msg_data(body), zmq_msg_size(body), &call->request, &error))
        return call;
    call_refuse(call, "bad_request", error.message, NULL);
    return NULL;
}
