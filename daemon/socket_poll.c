#include "daemon/socket_poll.h"

enum {
    MESSAGES_PER_TURN = 8, /* So that a flood of requests cannot starve the intake. */
};

static bool read_message(void *socket, struct message *message)
{
    *message = (struct message){0};
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    for (bool more = true; more && zmq_msg_recv(&frame, socket, ZMQ_DONTWAIT) >= 0;) {
        more = zmq_msg_more(&frame);
        message->truncated = message->frame_count == MESSAGE_MAX_FRAMES;
        if (!message->truncated) {
            zmq_msg_init(&message->frames[message->frame_count]);
            zmq_msg_move(&message->frames[message->frame_count++], &frame);
        }
    }
    zmq_msg_close(&frame);
    return message->frame_count > 0;
}

static bool has_input(void *socket)
{
    int events = 0;
    size_t size = sizeof events;
    /* After a failure, such as an interruption by a signal, it is safest to look again. */
    return zmq_getsockopt(socket, ZMQ_EVENTS, &events, &size) != 0 || (events & ZMQ_POLLIN);
}

static void drain(uv_idle_t *again)
{
    struct socket_poll *poll = again->data;
    struct message message;
    for (int turn = 0; turn < MESSAGES_PER_TURN && read_message(poll->socket, &message); turn++) {
        poll->receive(poll->context, &message);
        for (size_t i = 0; i < message.frame_count; i++)
            zmq_msg_close(&message.frames[i]);
    }
    if (!has_input(poll->socket))
        uv_idle_stop(again);
}

/* The descriptor signals a change, not a state, so the idle handle runs until nothing is left. */
void socket_poll_recheck(struct socket_poll *poll)
{
    uv_idle_start(&poll->again, drain);
}

static void on_signal(uv_poll_t *handle, int status, int events)
{
    (void)status, (void)events;
    socket_poll_recheck(handle->data);
}

void socket_poll_start(struct socket_poll *poll, uv_loop_t *loop)
{
    int descriptor = -1;
    size_t size = sizeof descriptor;
    zmq_getsockopt(poll->socket, ZMQ_FD, &descriptor, &size);
    uv_poll_init(loop, &poll->poll, descriptor);
    uv_idle_init(loop, &poll->again);
    poll->poll.data = poll->again.data = poll;
    uv_poll_start(&poll->poll, UV_READABLE, on_signal);
    socket_poll_recheck(poll);
}

void socket_poll_stop(struct socket_poll *poll)
{
    uv_close((uv_handle_t *)&poll->poll, NULL);
    uv_close((uv_handle_t *)&poll->again, NULL);
}
