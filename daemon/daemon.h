/* The daemon: a source, the intake, the recorder and the two sockets, on one loop. */
#pragma once

#include "drivers/driver.h"

struct daemon;

/* Whether settings are possible together. It opens nothing. */
bool daemon_check_settings(const struct settings *settings, const struct driver *driver,
                           struct error *error);

/* Takes over `settings`, which must be possible, and opens everything. On failure it holds nothing.
 */
struct daemon *daemon_open(struct settings *settings, const struct driver *driver,
                           struct error *error);

/* For the caller's own handles, which are closed with the daemon. */
uv_loop_t *daemon_loop(struct daemon *daemon);

/* The status message, without its envelope. */
json_t *daemon_status(struct daemon *daemon);

/* Runs until stopped or out of runs, finishes the log, and frees the daemon. */
bool daemon_run(struct daemon *daemon, struct error *error);

/* Ends the open run, and lets daemon_run return once all results are out. */
void daemon_stop(struct daemon *daemon);

/* Takes over `settings`, and uses them from the next pause between runs if they are possible. For
 * settings that could not be read, give NULL and the `failure`. */
void daemon_reload(struct daemon *daemon, struct settings *settings, const struct error *failure);
