/* Follows one daemon on a thread of its own, and keeps what the page shows. Whenever it may have
 * missed something, it asks the daemon for a snapshot. Any thread may read it. */
#pragma once

#include "tools/cli/client/session.h"

struct feed;

/* `address` is [NAME=]PUBLISH[,CONTROL]. Without CONTROL, that is on the port after PUBLISH's. */
struct feed *feed_start(const char *address, const struct session *session, struct error *error);

/* Returns once session_should_stop has ended the thread. */
void feed_finish(struct feed *feed);

const char *feed_name(const struct feed *feed);

/* JSON text for the caller to free: {"version", "refusal", "silence_s"}, and those of "status",
 * "run" and "results" that have changed since the caller's last `version`. */
char *feed_state(struct feed *feed, int64_t since_version);

/* Takes over `request`, and waits for the reply. Callers take turns, so that however many browsers
 * there are, the daemon has room for a sequencer's requests. */
json_t *feed_ask(struct feed *feed, json_t *request, struct error *error);

/* What the daemon's log is known by: {"path", "run", "started_s"}, with the latest run to have
 * ended. NULL until both are known. */
json_t *feed_log_marks(struct feed *feed);
