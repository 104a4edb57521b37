/* The plasma's width can be stated in several ways, of which one counts. */
#pragma once

#include "proto/settings.h"

/* The key from the latest source, and among those the first of profile, rms radius, radius and
 * density; NULL if none is set. Only for the trap model is the density one of them. */
const char *width_key(const struct settings *settings, bool is_trap);

/* Unsets the others in a JSON object of settings, where their sources are lost. */
void width_drop_others(const struct settings *settings, bool is_trap, json_t *values);

/* Before `values` are set: unsets every width if they bring one of their own. */
void width_make_way(const json_t *values, bool is_trap, struct settings *settings);
