/* What both ends of the ZeroMQ protocol share; see docs/protocol.md and schemas/. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define WIRE_DEFAULT_PUBLISH "tcp://127.0.0.1:5560"
#define WIRE_DEFAULT_CONTROL "tcp://127.0.0.1:5561"

enum {
    WIRE_VERSION = 1,
};

enum topic {
    TOPIC_STATUS,
    TOPIC_RUN_START,
    TOPIC_ESTIMATE,
    TOPIC_CURVE,
    TOPIC_RUN_END,
    TOPIC_COUNT,
};

extern const char *const topic_names[TOPIC_COUNT];

/* zmq_setsockopt for an int. */
bool wire_set_option(void *socket, int option, int value);

/* Sends a frame without waiting; `flags` is 0 or ZMQ_SNDMORE. A signal does not disturb it. */
bool wire_send(void *socket, const void *bytes, size_t byte_count, int flags);
