/* Whether a run has used up the name that it claimed. */
#pragma once

#include "daemon/recorder.h"
#include "daemon/sequencer/bookings.h"

/* Whether a final result shows no sign of a plasma. */
bool verdict_is_empty(const json_t *result);

/* After a restart: drops the bookings that the log shows as used, since a crash may have come
 * before that was saved. Waits for the disk. */
bool verdict_review_log(struct bookings *bookings, const char *log_path, struct recorder *recorder,
                        struct error *error);
