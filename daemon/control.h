/* Answers requests on the control socket; see docs/protocol.md. The loop never waits for one: the
 * log is read on libuv's thread pool, and other answers wait for their time. */
#pragma once

#include "daemon/intake.h"
#include "daemon/waits.h"

struct control;

struct control_parts {
    void *socket;                    /* A ROUTER. */
    const struct settings *settings; /* Only for control_start. */
    struct sequencer *sequencer;
    struct intake *intake;
    struct recorder *recorder;
    json_t *(*status)(void *context);
    void (*changed)(void *context); /* Makes the daemon publish its status. */
    void *context;
};

struct control *control_start(uv_loop_t *loop, struct control_parts parts);

/* For offering them what they wait for. */
struct waits *control_waits(struct control *control);

/* Answers those who wait for this very number. To any other wait an import is no shot. */
void control_offer_import(struct control *control, int64_t run);

/* Tells those who still wait that no result will come, and takes no more requests. Run the loop to
 * its end, and then call control_free. */
void control_stop(struct control *control);
void control_free(struct control *control);
