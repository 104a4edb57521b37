/* The shots that have a clock: times of photons, and sampled traces. */
#pragma once

#include "drivers/file/shot.h"

/* `roles` holds the columns that were chosen or recognised by name. */
bool timed_read(struct roles *roles, const struct shot_request *given, struct shot *shot,
                struct error *error);
