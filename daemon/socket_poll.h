/* Reads a ZeroMQ socket from the libuv loop. */
#pragma once

#include <stdbool.h>
#include <uv.h>
#include <zmq.h>

enum {
    MESSAGE_MAX_FRAMES = 8,
};

struct message {
    zmq_msg_t frames[MESSAGE_MAX_FRAMES];
    size_t frame_count;
    bool truncated; /* Further frames were dropped. */
};

struct socket_poll {
    void *socket;
    void (*receive)(void *context, struct message *message);
    void *context;
    uv_poll_t poll;
    uv_idle_t again;
};

/* Fill in the first three fields. */
void socket_poll_start(struct socket_poll *poll, uv_loop_t *loop);

/* Call after sending from outside `receive`: a send can swallow the socket's signal. */
void socket_poll_recheck(struct socket_poll *poll);

/* The loop must run once more. */
void socket_poll_stop(struct socket_poll *poll);
