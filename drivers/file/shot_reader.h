/* From a table to the shot that it holds. Messages name the flag that would help. */
#pragma once

#include "drivers/file/shot.h"

/* Keeps no pointer to its arguments. The caller frees the shot, after a failure too. It may
 * succeed with a shot that has lacks, to which recording_make adds its own before it refuses. */
bool shot_read(const struct table *table, const struct shot_request *request, struct shot *shot,
               struct error *error);

/* The same, but the shot takes over the table, which saves copying it. */
bool shot_take(struct table *table, const struct shot_request *request, struct shot *shot,
               struct error *error);
