/* What a sequencer has said about the next run. It holds for that run alone. */
#pragma once

#include "daemon/request.h"
#include "proto/settings.h"

/* {"shot_id", "note", "settings"}, with nothing said. */
json_t *next_run_new(void);

/* A new object that has what `request` says over what `next` holds; null takes a value back.
 * Another shot id starts afresh, so that an abandoned shot leaves nothing to its successor. */
json_t *next_run_merge(json_t *next, const struct request *request);

/* A copy of `settings` with the sequencer's. Fails if they are impossible together. */
struct settings *next_run_settings(json_t *next, const struct settings *settings,
                                   struct error *error);
