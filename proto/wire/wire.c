#include "proto/wire/wire.h"

#include <errno.h>
#include <zmq.h>

const char *const topic_names[TOPIC_COUNT] = {"status", "run.start", "estimate", "curve",
                                              "run.end"};

bool wire_set_option(void *socket, int option, int value)
{
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

bool wire_send(void *socket, const void *bytes, size_t byte_count, int flags)
{
    while (zmq_send(socket, bytes, byte_count, flags | ZMQ_DONTWAIT) < 0)
        if (errno != EINTR)
            return false;
    return true;
}
