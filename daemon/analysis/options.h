/* From settings to libtpar's options. */
#pragma once

#include "daemon/fit/setup.h"
#include "proto/settings.h"

/* Fails, naming the cause, if the settings contradict one another. */
bool options_from_settings(const struct settings *settings, struct tpar_setup *options,
                           struct error *error);

enum tpar_polarity options_polarity(const struct settings *settings);
