/* A window's end can be stated as a share, a count or in volts, of which one counts. */
#pragma once

#include "daemon/fit/setup.h"
#include "proto/settings.h"

/* Takes the end from the latest source. Within one a count goes before a share, and volts beside
 * either are refused. */
bool window_settings_read(const struct settings *settings, struct tpar_setup *options,
                          struct error *error);

/* Unsets those that lost in a JSON object of settings, where their sources are lost. */
void window_settings_drop_others(const struct settings *settings, json_t *values);
