#include "proto/wire/client.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

enum {
    MAX_MESSAGE_BYTES = 64 << 20,
};

bool client_load_credentials(const char *server_key_path, const char *own_key_path,
                             struct credentials *credentials, struct error *error)
{
    *credentials = (struct credentials){.use_curve = server_key_path || own_key_path};
    if (!credentials->use_curve)
        return true;
    if (!server_key_path || !own_key_path)
        return FAIL(error, "CURVE needs both the daemon's public key and the client's secret key");

    size_t count;
    struct key *keys = keys_read_public(server_key_path, &count, error);
    if (!keys)
        return false;
    credentials->server_key = keys[0];
    free(keys);
    if (count > 1)
        return FAIL(error, "%s holds more than the daemon's key", server_key_path);
    return keys_read_pair(own_key_path, &credentials->own, error);
}

static int connect_to(void *socket, const char *endpoint)
{
    static const char *const everywhere[] = {"tcp://*:", "tcp://0.0.0.0:"};
    for (size_t i = 0; i < COUNT_OF(everywhere); i++)
        if (strncmp(endpoint, everywhere[i], strlen(everywhere[i])) == 0) {
            char local[64];
            snprintf(local, sizeof local, "tcp://127.0.0.1:%s", endpoint + strlen(everywhere[i]));
            return zmq_connect(socket, local);
        }
    wire_set_option(socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL);
    return zmq_connect(socket, endpoint);
}

static bool set_key(void *socket, int option, const struct key *key)
{
    return zmq_setsockopt(socket, option, key->text, sizeof key->text) == 0;
}

static bool set_credentials(void *socket, const struct credentials *credentials)
{
    return !credentials->use_curve ||
           (set_key(socket, ZMQ_CURVE_SERVERKEY, &credentials->server_key) &&
            set_key(socket, ZMQ_CURVE_PUBLICKEY, &credentials->own.public_key) &&
            set_key(socket, ZMQ_CURVE_SECRETKEY, &credentials->own.secret_key));
}

void *client_socket(void *context, int type, const struct credentials *credentials,
                    struct error *error)
{
    const int64_t max_bytes = MAX_MESSAGE_BYTES;
    void *socket = zmq_socket(context, type);
    /* Keep-alive probes notice a daemon whose machine went down without closing the connection. */
    if (socket && wire_set_option(socket, ZMQ_LINGER, 0) &&
        wire_set_option(socket, ZMQ_TCP_KEEPALIVE, 1) &&
        wire_set_option(socket, ZMQ_TCP_KEEPALIVE_IDLE, 10) &&
        wire_set_option(socket, ZMQ_TCP_KEEPALIVE_INTVL, 5) &&
        zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &max_bytes, sizeof max_bytes) == 0 &&
        set_credentials(socket, credentials))
        return socket;
    error_set(error, "cannot make a socket: %s", zmq_strerror(errno));
    if (socket)
        zmq_close(socket);
    return NULL;
}

bool client_connect(void *socket, const char *endpoint, struct error *error)
{
    return connect_to(socket, endpoint) == 0 ||
           FAIL(error, "cannot connect to %s: %s; an endpoint looks like " WIRE_DEFAULT_PUBLISH,
                endpoint, zmq_strerror(errno));
}

json_t *client_parse(zmq_msg_t *frame)
{
    json_t *json = json_loadb(zmq_msg_data(frame), zmq_msg_size(frame), 0, NULL);
    if (json_is_object(json))
        return json;
    json_decref(json);
    return NULL;
}

json_t *client_request(void *context, const char *endpoint, const struct credentials *credentials,
                       const json_t *request, double timeout_s, struct error *error)
{
    void *socket = client_socket(context, ZMQ_REQ, credentials, error);
    if (!socket)
        return NULL;
    if (!client_connect(socket, endpoint, error)) {
        zmq_close(socket);
        return NULL;
    }
    const int timeout_ms = (int)fmin(ceil(1e3 * timeout_s), INT32_MAX);
    wire_set_option(socket, ZMQ_SNDTIMEO, timeout_ms);
    wire_set_option(socket, ZMQ_RCVTIMEO, timeout_ms);

    json_t *reply = NULL;
    char *text = json_dumps(request, JSON_COMPACT);
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    if (zmq_send(socket, text, strlen(text), 0) < 0 || zmq_msg_recv(&frame, socket, 0) < 0)
        error_set(error, "no answer from %s in %g s; is tpard running there, and %s?", endpoint,
                  timeout_s,
                  credentials->use_curve ? "does it list this key" : "does it ask for a key");
    else if (!(reply = client_parse(&frame)))
        error_set(error, "the answer from %s is not a JSON object", endpoint);
    zmq_msg_close(&frame);
    free(text);
    zmq_close(socket);
    return reply;
}
