#include "daemon/sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/request.h"
#include "proto/memory.h"
#include "proto/wire/wire.h"

enum {
    LINGER_MS = 1000,
    /* The frames of an authentication request (ZeroMQ RFC 27). */
    ZAP_REQUEST_ID = 1,
    ZAP_CLIENT_KEY = 6,
    KEY_BYTES = 32,
};

struct socket_kind {
    const char *key;
    int type;
    int queue_messages; /* For each peer, in each direction. */
    int64_t max_incoming_bytes;
};

static const struct socket_kind publish_kind = {"daemon.publish", ZMQ_PUB, 2000, 4096};

/* A request somewhat over the limit still gets an answer that says so. */
static const struct socket_kind control_kind = {"daemon.control", ZMQ_ROUTER, 64,
                                                4 * REQUEST_MAX_BYTES};

/* What follows `prefix` in `text`, or NULL. */
static const char *after(const char *prefix, const char *text)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

bool endpoint_is_local(const char *endpoint)
{
    if (after("ipc://", endpoint))
        return true;
    const char *address = after("tcp://", endpoint);
    const char *colon = address ? strrchr(address, ':') : NULL;
    if (!colon)
        return false;
    char host[64];
    snprintf(host, sizeof host, "%.*s", (int)(colon - address), address);
    struct in_addr number;
    return strcmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0 ||
           (inet_pton(AF_INET, host, &number) == 1 && ntohl(number.s_addr) >> 24 == 127);
}

static bool is_port(const char *text)
{
    const size_t digits = strspn(text, "0123456789");
    return strcmp(text, "*") == 0 ||
           (digits > 0 && digits <= 5 && !text[digits] && strtol(text, NULL, 10) <= UINT16_MAX);
}

static bool check_endpoint(const struct settings *settings, const char *key, struct error *error)
{
    const char *endpoint = settings_text(settings, key);
    const char *address = after("tcp://", endpoint);
    const char *colon = strrchr(endpoint, ':');
    const char *path = after("ipc://", endpoint);
    if ((address && colon > address && is_port(colon + 1)) || (path && *path))
        return true;
    error_set(error, "\"%s\" is neither tcp://ADDRESS:PORT nor ipc://PATH", endpoint);
    settings_blame(settings, key, error);
    return false;
}

bool sockets_check_settings(const struct settings *settings, struct error *error)
{
    if (!check_endpoint(settings, publish_kind.key, error) ||
        !check_endpoint(settings, control_kind.key, error))
        return false;

    const bool has_key = settings_text(settings, "security.key_file");
    const bool has_clients = settings_text(settings, "security.clients_file");
    const char *control = settings_text(settings, control_kind.key);
    const char *blamed;
    if (has_key && has_clients)
        return true;
    if (!endpoint_is_local(control)) {
        error_set(error, "%s can be reached from other machines", control);
        blamed = control_kind.key;
    } else if (settings_flag(settings, "security.encrypt_publish")) {
        error_set(error, "publishing is to be encrypted");
        blamed = "security.encrypt_publish";
    } else if (has_key || has_clients) {
        error_set(error, "CURVE is half set up");
        blamed = has_key ? "security.key_file" : "security.clients_file";
    } else {
        return true;
    }
    const struct error cause = *error;
    error_set(error,
              "%s, so both security.key_file and security.clients_file are needed; tpar keygen "
              "makes CURVE keys",
              cause.message);
    settings_blame(settings, blamed, error);
    return false;
}

static bool is_allowed(const struct sockets *sockets, struct message *request)
{
    struct key key;
    if (request->frame_count != ZAP_CLIENT_KEY + 1 ||
        zmq_msg_size(&request->frames[ZAP_CLIENT_KEY]) != KEY_BYTES ||
        !zmq_z85_encode(key.text, zmq_msg_data(&request->frames[ZAP_CLIENT_KEY]), KEY_BYTES))
        return false;
    for (size_t i = 0; i < sockets->allowed_count; i++)
        if (strcmp(sockets->allowed_keys[i].text, key.text) == 0)
            return true;
    return false;
}

static void answer_gate(void *context, struct message *request)
{
    struct sockets *sockets = context;
    void *gate = sockets->gate.socket;
    const bool allowed = is_allowed(sockets, request);
    sockets->refused_count += !allowed;
    zmq_send(gate, "1.0", 3, ZMQ_SNDMORE);
    zmq_msg_send(&request->frames[ZAP_REQUEST_ID], gate, ZMQ_SNDMORE);
    zmq_send(gate, allowed ? "200" : "400", 3, ZMQ_SNDMORE);
    zmq_send(gate, "", 0, ZMQ_SNDMORE); /* No status text, user id or metadata. */
    zmq_send(gate, "", 0, ZMQ_SNDMORE);
    zmq_send(gate, "", 0, 0);
}

static bool open_gate(struct sockets *sockets, const struct settings *settings, uv_loop_t *loop,
                      struct error *error)
{
    sockets->allowed_keys = keys_read_public(settings_text(settings, "security.clients_file"),
                                             &sockets->allowed_count, error);
    if (!sockets->allowed_keys)
        return false;
    sockets->gate =
        (struct socket_poll){zmq_socket(sockets->context, ZMQ_REP), answer_gate, sockets};
    if (!sockets->gate.socket || zmq_bind(sockets->gate.socket, "inproc://zeromq.zap.01") != 0)
        return FAIL(error, "cannot check clients' keys: %s", zmq_strerror(errno));
    socket_poll_start(&sockets->gate, loop);
    return true;
}

/* ZeroMQ deletes whatever has the name, be it a file or the socket of a running daemon. */
static bool is_path_taken(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return false;
    if (!S_ISSOCK(status.st_mode))
        return true;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return true;
    const bool is_stale =
        connect(probe, (struct sockaddr *)&address, sizeof address) != 0 && errno == ECONNREFUSED;
    close(probe);
    return !is_stale;
}

static bool bind_to(void *socket, const char *endpoint)
{
    const char *path = after("ipc://", endpoint);
    if (path && is_path_taken(path)) {
        errno = EADDRINUSE;
        return false;
    }
    /* ZeroMQ binds to numbers and interfaces, not to host names. */
    char numbered[64];
    const char *port = after("tcp://localhost:", endpoint);
    if (port)
        snprintf(numbered, sizeof numbered, "tcp://127.0.0.1:%s", port);
    return wire_set_option(socket, ZMQ_IPV6, after("tcp://[", endpoint) != NULL) &&
           zmq_bind(socket, port ? numbered : endpoint) == 0;
}

static bool require_curve(void *socket, const struct key_pair *keys)
{
    const struct key *secret = &keys->secret_key;
    return wire_set_option(socket, ZMQ_CURVE_SERVER, 1) &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, secret->text, sizeof secret->text) == 0 &&
           zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, "tpard", strlen("tpard")) == 0;
}

/* `keys` is NULL for a plain socket. */
static void *open_socket(void *context, const struct socket_kind *kind,
                         const struct settings *settings, const struct key_pair *keys, char *bound,
                         size_t bound_size, struct error *error)
{
    const char *endpoint = settings_text(settings, kind->key);
    void *socket = zmq_socket(context, kind->type);
    if (socket && wire_set_option(socket, ZMQ_LINGER, LINGER_MS) &&
        wire_set_option(socket, ZMQ_SNDHWM, kind->queue_messages) &&
        wire_set_option(socket, ZMQ_RCVHWM, kind->queue_messages) &&
        wire_set_option(socket, ZMQ_TCP_KEEPALIVE, 1) &&
        zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &kind->max_incoming_bytes, sizeof(int64_t)) == 0 &&
        (!keys || require_curve(socket, keys)) && bind_to(socket, endpoint) &&
        zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, bound, &bound_size) == 0)
        return socket;

    error_set(error, "cannot listen on %s: %s%s", endpoint, zmq_strerror(errno),
              errno == EADDRINUSE ? "; is another tpard running? Stop it, or choose other "
                                    "endpoints with --publish and --control"
                                  : "");
    settings_blame(settings, kind->key, error);
    if (socket)
        zmq_close(socket);
    return NULL;
}

bool sockets_open(struct sockets *sockets, const struct settings *settings, uv_loop_t *loop,
                  struct error *error)
{
    *sockets = (struct sockets){0};
    if (!sockets_check_settings(settings, error))
        return false;
    sockets->context = zmq_ctx_new();
    if (!sockets->context)
        return FAIL(error, "cannot start ZeroMQ: %s", zmq_strerror(errno));

    struct key_pair keys;
    const char *key_path = settings_text(settings, "security.key_file");
    if (key_path &&
        (!keys_read_pair(key_path, &keys, error) || !open_gate(sockets, settings, loop, error)))
        return false;

    sockets->publish =
        open_socket(sockets->context, &publish_kind, settings,
                    settings_flag(settings, "security.encrypt_publish") ? &keys : NULL,
                    sockets->publish_endpoint, sizeof sockets->publish_endpoint, error);
    if (sockets->publish)
        sockets->control =
            open_socket(sockets->context, &control_kind, settings, key_path ? &keys : NULL,
                        sockets->control_endpoint, sizeof sockets->control_endpoint, error);
    return sockets->control;
}

void sockets_close(struct sockets *sockets)
{
    /* Without its gate ZeroMQ admits any key, so the gate stays bound until the others are shut. */
    void *const all[] = {sockets->control, sockets->publish, sockets->gate.socket};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        if (all[i])
            zmq_close(all[i]);
    while (sockets->context && zmq_ctx_term(sockets->context) != 0 && errno == EINTR)
        continue;
    free(sockets->allowed_keys);
}
