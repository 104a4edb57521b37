/* From settings to libtpar's options. */
#pragma once

#include "daemon/fit/setup.h"
#include "proto/settings.h"

/* Fails, naming the cause, if the settings contradict one another. The set-up has no curves. */
bool options_from_settings(const struct settings *settings, struct tpar_setup *options,
                           struct error *error);

/* The model that is named, or else the one that the other settings call for. */
enum tpar_model options_model(const struct settings *settings);

/* settings_to_json as a stored run needs it to get the same fit: with that model named, the width
 * that counts, and for the trap model no wall radius unless one was stated. */
json_t *options_settings_to_store(const struct settings *settings);

/* Of plasma.species, or 0. */
double options_charge_sign(const struct settings *settings);

enum tpar_polarity options_polarity(const struct settings *settings);
