/* A request on the control socket, from its coming to its answer. */
#pragma once

#include "daemon/request.h"
#include "daemon/socket_poll.h"

/* Where replies go. */
struct reply_socket {
    struct socket_poll poll;
    bool is_stopped; /* It is no longer polled. */
};

struct call {
    struct reply_socket *socket;
    struct message route; /* The frames that lead back to the client. */
    struct request request;
};

/* NULL if it is no proper request, which has then been answered. */
struct call *call_receive(struct reply_socket *socket, struct message *message);

/* Each of these ends the call, and takes over the JSON. */
void call_reply(struct call *call, json_t *reply);
void call_answer(struct call *call, const char *key, json_t *value);

/* `more` holds further fields, or is NULL. */
void call_refuse(struct call *call, const char *name, const char *message, json_t *more);
