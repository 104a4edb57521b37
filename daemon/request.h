/* Control requests, from bytes to checked values. Parsing is pure; see docs/protocol.md. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "proto/error.h"

enum {
    REQUEST_MAX_BYTES = 65536,
    REQUEST_MAX_DEPTH = 8,
    REQUEST_MAX_SHOT_ID_BYTES = 256,
    REQUEST_MAX_NOTE_BYTES = 4096,
    REQUEST_MAX_PARAMETERS = 64,
    REQUEST_MAX_PAGE = 1000,
    REQUEST_MAX_TIMEOUT_S = 86400,
    REQUEST_MAX_LIFETIME_S = 100000000,
};

enum request_command {
    REQUEST_STATUS,
    REQUEST_ARM,
    REQUEST_DISARM,
    REQUEST_SNAPSHOT,
    REQUEST_RUNS,
    REQUEST_RUN,
    REQUEST_NEXT,
    REQUEST_WAIT,
    REQUEST_CANCEL,
};

/* Pointers are NULL, and numbers 0, where the request has no such field and it has no default. */
struct request {
    json_t *json; /* Owns all that the other fields point to. */
    json_t *id;   /* For the reply to repeat. */
    enum request_command command;
    int64_t run, before, limit;
    double timeout_s, lifetime_s;
    const char *shot_id, *note; /* Empty for null. A shot id has no control characters. */
    json_t *settings;           /* Keys of the section "plasma", each with a string or null. */
    json_t *parameters;         /* Changes, as proto/parameters.h has them. */
    bool wants_latest;          /* Of a run's results. */
};

/* Call request_free whether or not it succeeds; `id` may be set even after a failure. */
bool request_parse(const void *bytes, size_t byte_count, struct request *request,
                   struct error *error);
void request_free(struct request *request);

/* Those of "shot_id", "note", "settings" and "parameters" that say anything; null takes a value
 * back. */
json_t *request_said(const struct request *request);
