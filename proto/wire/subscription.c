#include "proto/wire/subscription.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

enum {
    DEAD_MS = 5000, /* The status comes every second. */
    RETRY_MS = 1000,
    HANDSHAKE_FAILURES = ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                         ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL,
};

struct subscription {
    void *context;
    const char *endpoint;
    const struct credentials *credentials;
    unsigned attempt_count;
    const char *refusal; /* Of this attempt, or else of the one before. */

    struct attempt {
        void *socket, *monitor; /* Both NULL if the attempt could not be made. */
        bool is_refused;
        /* Only time spent waiting counts: a client that was itself held up has messages on their
         * way, which a new connection would lose. */
        int silence_ms;
    } attempt;
};

static void end_attempt(struct attempt *attempt)
{
    if (attempt->socket) {
        zmq_socket_monitor(attempt->socket, NULL, 0); /* An event with no reader would block. */
        zmq_close(attempt->socket);
    }
    if (attempt->monitor)
        zmq_close(attempt->monitor);
    *attempt = (struct attempt){0};
}

static bool monitor_handshakes(struct subscription *subscription, struct error *error)
{
    struct attempt *attempt = &subscription->attempt;
    char address[64]; /* The last one is freed only some time after it was closed. */
    snprintf(address, sizeof address, "inproc://handshakes-%p-%u", (void *)subscription,
             subscription->attempt_count++);
    attempt->monitor = zmq_socket(subscription->context, ZMQ_PAIR);
    return (attempt->monitor &&
            zmq_socket_monitor(attempt->socket, address,
                               HANDSHAKE_FAILURES | ZMQ_EVENT_HANDSHAKE_SUCCEEDED) == 0 &&
            zmq_connect(attempt->monitor, address) == 0) ||
           FAIL(error, "cannot watch a socket: %s", zmq_strerror(errno));
}

static bool begin_attempt(struct subscription *subscription, struct error *error)
{
    struct attempt *attempt = &subscription->attempt;
    attempt->socket =
        client_socket(subscription->context, ZMQ_SUB, subscription->credentials, error);
    if (attempt->socket && monitor_handshakes(subscription, error) &&
        client_connect(attempt->socket, subscription->endpoint, error)) {
        zmq_setsockopt(attempt->socket, ZMQ_SUBSCRIBE, "", 0);
        return true;
    }
    end_attempt(attempt);
    return false;
}

struct subscription *subscription_open(void *context, const char *endpoint,
                                       const struct credentials *credentials, struct error *error)
{
    struct subscription *subscription = memory_new(1, sizeof *subscription);
    *subscription = (struct subscription){context, endpoint, credentials};
    if (begin_attempt(subscription, error))
        return subscription;
    free(subscription);
    return NULL;
}

void subscription_close(struct subscription *subscription)
{
    end_attempt(&subscription->attempt);
    free(subscription);
}

static enum topic topic_in(zmq_msg_t *frame)
{
    enum topic topic = 0;
    while (topic < TOPIC_COUNT &&
           (zmq_msg_size(frame) != strlen(topic_names[topic]) ||
            memcmp(zmq_msg_data(frame), topic_names[topic], zmq_msg_size(frame)) != 0))
        topic++;
    return topic;
}

json_t *subscription_receive(struct subscription *subscription, enum topic *topic)
{
    void *socket = subscription->attempt.socket;
    json_t *message = NULL;
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    while (socket && !message && zmq_msg_recv(&frame, socket, ZMQ_DONTWAIT) >= 0) {
        subscription->attempt.silence_ms = 0;
        *topic = topic_in(&frame);
        for (int index = 1; zmq_msg_more(&frame) && zmq_msg_recv(&frame, socket, 0) >= 0; index++)
            if (index == 1 && *topic < TOPIC_COUNT)
                message = client_parse(&frame);
    }
    zmq_msg_close(&frame);
    return message;
}

static const char *refusal_in(uint16_t event, const struct credentials *credentials)
{
    if (!(event & HANDSHAKE_FAILURES))
        return NULL;
    if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH)
        return "it refuses this key; add that to its security.clients_file";
    return credentials->use_curve
               ? "the handshake fails; check --server-key, or give "
                 "--plain-publish if it does not encrypt what it publishes"
               : "the handshake fails; if it uses keys, give --server-key and --key";
}

/* An event is two frames: its number and a value, then the endpoint. */
static void read_handshakes(struct subscription *subscription)
{
    struct attempt *attempt = &subscription->attempt;
    for (uint16_t event;
         attempt->monitor && zmq_recv(attempt->monitor, &event, sizeof event, ZMQ_DONTWAIT) >= 0;) {
        zmq_recv(attempt->monitor, NULL, 0, ZMQ_DONTWAIT);
        subscription->refusal = refusal_in(event, subscription->credentials);
        attempt->is_refused = subscription->refusal;
        if (!attempt->is_refused)
            attempt->silence_ms = 0;
    }
}

void subscription_wait(struct subscription *subscription, int timeout_ms)
{
    struct attempt *attempt = &subscription->attempt;
    zmq_pollitem_t item = {attempt->socket, .events = ZMQ_POLLIN};
    const bool is_silent = zmq_poll(&item, attempt->socket ? 1 : 0, timeout_ms) == 0;
    read_handshakes(subscription);
    if (!is_silent)
        return;
    attempt->silence_ms += timeout_ms;
    if (attempt->silence_ms < (subscription->refusal ? RETRY_MS : DEAD_MS))
        return;
    if (!attempt->is_refused)
        subscription->refusal = NULL;
    end_attempt(attempt);
    begin_attempt(subscription, &(struct error){0}); /* A failure is more silence. */
}

const char *subscription_refusal(const struct subscription *subscription)
{
    return subscription->refusal;
}
