/* The client's end of the protocol. `context` is a ZeroMQ context. An endpoint may be given as the
 * daemon binds it: one that names every interface is reached on loopback. */
#pragma once

#include <jansson.h>
#include <zmq.h>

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

/* A socket of a ZeroMQ type, not yet connected, for the caller to close. */
void *client_socket(void *context, int type, const struct credentials *credentials,
                    struct error *error);
bool client_connect(void *socket, const char *endpoint, struct error *error);

/* The JSON object in a frame, which the caller owns, or NULL. */
json_t *client_parse(zmq_msg_t *frame);

/* Sends one request and waits for the reply, which the caller owns. A reply whose `ok` is false is
 * still returned; NULL means that none came. */
json_t *client_request(void *context, const char *endpoint, const struct credentials *credentials,
                       const json_t *request, double timeout_s, struct error *error);
