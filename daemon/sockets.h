/* The daemon's two ZeroMQ sockets, and the rules on who may reach them. */
#pragma once

#include <uv.h>

#include "daemon/socket_poll.h"
#include "proto/settings.h"
#include "proto/wire/keys.h"

struct sockets {
    void *publish, *control;
    char publish_endpoint[256], control_endpoint[256]; /* As bound, with any wildcard port known. */

    void *context;
    struct socket_poll gate; /* Answers ZeroMQ's question whether a client may connect. */
    struct key *allowed_keys;
    size_t allowed_count;
    uint64_t refused_count;
};

/* Whether only this machine can reach the endpoint. */
bool endpoint_is_local(const char *endpoint);

/* Whether the endpoints and the section "security" go together. It opens nothing. */
bool sockets_check_settings(const struct settings *settings, struct error *error);

/* Binds both sockets. Whether or not it succeeds, close the loop's handles and then call
 * sockets_close, which gives subscribers a moment to take the last messages. */
bool sockets_open(struct sockets *sockets, const struct settings *settings, uv_loop_t *loop,
                  struct error *error);
void sockets_close(struct sockets *sockets);
