/* Answers requests on the control socket; see docs/protocol.md. The loop never waits for one: the
 * log is read on libuv's thread pool, and a wait is answered when its result or its time comes. */
#pragma once

#include "daemon/intake.h"

struct control;

struct control_parts {
    void *socket; /* A ROUTER. */
    const char *log_path;
    struct intake *intake;
    struct recorder *recorder;
    json_t *(*status)(void *context);
    void *context;
};

struct control *control_start(uv_loop_t *loop, struct control_parts parts);

/* Answers those who wait for this final result. */
void control_offer_result(struct control *control, json_t *result);

/* Tells those who still wait that no result will come, and takes no more requests. Run the loop to
 * its end, and then call control_free. */
void control_stop(struct control *control);
void control_free(struct control *control);
