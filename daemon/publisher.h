/* Numbers messages and sends them on the PUB socket. Any thread may send, and none ever waits for a
 * subscriber. */
#pragma once

#include <jansson.h>
#include <uv.h>

#include "proto/wire/wire.h"

struct publisher {
    void *socket;
    uv_mutex_t mutex;
    uint64_t seq, topic_seq[TOPIC_COUNT];
    double since_s;
};

void publisher_init(struct publisher *publisher, void *socket);
void publisher_destroy(struct publisher *publisher);

/* Sends an object that is not empty, with the envelope of docs/protocol.md before its fields. */
void publisher_send(struct publisher *publisher, enum topic topic, const json_t *message);
