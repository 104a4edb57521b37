/* What a sequencer has said about the next run. It holds for that run alone. */
#pragma once

#include "proto/settings.h"

/* {"shot_id", "note", "settings"}, with nothing said. It gains "parameters" with the first. */
json_t *next_run_new(void);
bool next_run_is_blank(const json_t *next);

/* NULL if it has none. */
const char *next_run_shot_id(const json_t *next);
const char *next_run_note(const json_t *next);
json_t *next_run_parameters(const json_t *next);

/* A new object that has `said`, which holds any of those keys, over `next`; null takes a value
 * back. Another shot id starts afresh, so that an abandoned shot leaves nothing to its successor.
 */
json_t *next_run_merge(const json_t *next, json_t *said);

/* A copy of `settings` with the sequencer's. Fails if they are impossible together. */
struct settings *next_run_settings(const json_t *next, const struct settings *settings,
                                   struct error *error);
