/* Paces a source that, unlike hardware, can wait: by the clock, and by its sink's readiness. */
#pragma once

#include "drivers/driver.h"

struct pacer;

/* Calls `step` to deliver the next piece, whenever the sink is ready and the time has come. It
 * returns the source's own time at which the piece after is due, or INFINITY if there is none.
 * `speed` is the source's seconds per second, or NaN for flat out. */
struct pacer *pacer_start(uv_loop_t *loop, struct sink sink, double speed, double first_due_s,
                          double (*step)(void *source), void *source);

/* Makes the present moment the source's time zero. */
void pacer_restart_clock(struct pacer *pacer);

/* Accepts NULL. The loop must run once more. */
void pacer_close(struct pacer *pacer);
