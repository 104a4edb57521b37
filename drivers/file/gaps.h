/* The channels of a record need not begin and end together. */
#pragma once

#include <jansson.h>

#include "drivers/file/roles.h"

/* Makes `roles` refer to `view`: the rows of their table in which time, ramp and detector all have
 * values. Only the detector's may be over range. Notes the rows that it leaves out at either end,
 * and fails at a gap between them. The caller frees the view's `columns`, after a failure too. */
bool gaps_trim(struct roles *roles, struct table *view, json_t *notes, struct error *error);
