/* The client's end of the protocol. `context` is a ZeroMQ context. An endpoint may be given as the
 * daemon binds it: one that names every interface is reached on loopback. */
#pragma once

#include <jansson.h>

#include "proto/wire/keys.h"
#include "proto/wire/wire.h"

/* All zeros is a plain connection. */
struct credentials {
    bool use_curve;
    struct key server_key;
    struct key_pair own;
};

/* From the daemon's public key file and the client's secret one; both NULL for no CURVE. */
bool client_load_credentials(const char *server_key_path, const char *own_key_path,
                             struct credentials *credentials, struct error *error);

/* A socket subscribed to every topic, for zmq_poll and zmq_close. It reconnects by itself. */
void *client_subscribe(void *context, const char *endpoint, const struct credentials *credentials,
                       struct error *error);

/* The next message that is already there, or NULL. Passes over unknown topics and anything that is
 * not a message. The caller owns it. */
json_t *client_receive(void *subscriber, enum topic *topic);

/* Sends one request and waits for the reply, which the caller owns. A reply whose `ok` is false is
 * still returned; NULL means that none came. */
json_t *client_request(void *context, const char *endpoint, const struct credentials *credentials,
                       const json_t *request, double timeout_s, struct error *error);
