#include "daemon/publisher.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "proto/clock.h"
#include "proto/memory.h"

enum {
    ENVELOPE_BYTES = 160,
    USUAL_BODY_BYTES = 16 << 10,
};

void publisher_init(struct publisher *publisher, void *socket)
{
    *publisher = (struct publisher){.socket = socket, .since_s = clock_wall_s()};
    if (uv_mutex_init(&publisher->mutex) != 0)
        memory_exhausted();
}

void publisher_destroy(struct publisher *publisher)
{
    uv_mutex_destroy(&publisher->mutex);
}

/* The envelope goes in the room before `body`, and takes the place of its opening brace. */
static void send_body(struct publisher *publisher, enum topic topic, char *body, size_t body_bytes)
{
    char envelope[ENVELOPE_BYTES];
    uv_mutex_lock(&publisher->mutex);
    const size_t length =
        (size_t)snprintf(envelope, sizeof envelope,
                         "{\"version\":%d,\"seq\":%" PRIu64 ",\"topic_seq\":%" PRIu64
                         ",\"seq_since\":%.3f,\"time\":%.6f,",
                         WIRE_VERSION, ++publisher->seq, ++publisher->topic_seq[topic],
                         publisher->since_s, clock_wall_s());
    const char *text = memcpy(body + 1 - length, envelope, length);
    wire_send(publisher->socket, topic_names[topic], strlen(topic_names[topic]), ZMQ_SNDMORE);
    wire_send(publisher->socket, text, length + body_bytes - 1, 0);
    uv_mutex_unlock(&publisher->mutex);
}

void publisher_send(struct publisher *publisher, enum topic topic, const json_t *message)
{
    char usual[ENVELOPE_BYTES + USUAL_BODY_BYTES], *large = NULL;
    const size_t bytes =
        json_dumpb(message, usual + ENVELOPE_BYTES, USUAL_BODY_BYTES, JSON_COMPACT);
    if (bytes > USUAL_BODY_BYTES) {
        large = memory_new(ENVELOPE_BYTES + bytes, 1);
        json_dumpb(message, large + ENVELOPE_BYTES, bytes, JSON_COMPACT);
    }
    send_body(publisher, topic, (large ? large : usual) + ENVELOPE_BYTES, bytes);
    free(large);
}
