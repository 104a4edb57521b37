/* Every topic of one daemon, for as long as it takes. ZeroMQ gives up for good once a handshake is
 * refused, and cannot tell a dead peer from a quiet one. So the daemon's status serves as a
 * heartbeat, and when that stays away the connection is made afresh.
 *
 * A subscription belongs to one thread at a time. */
#pragma once

#include "proto/wire/client.h"

struct subscription;

/* The first three arguments must outlive it. The daemon need not be running. */
struct subscription *subscription_open(void *context, const char *endpoint,
                                       const struct credentials *credentials, struct error *error);
void subscription_close(struct subscription *subscription);

/* The next message that is already there, or NULL. Passes over unknown topics and anything that is
 * not a message. The caller owns it. */
json_t *subscription_receive(struct subscription *subscription, enum topic *topic);

/* Waits for a message, a signal or the timeout, and reconnects if it is time to. */
void subscription_wait(struct subscription *subscription, int timeout_ms);

/* Why the daemon turns this client away, as a constant message; NULL if it does not. */
const char *subscription_refusal(const struct subscription *subscription);
