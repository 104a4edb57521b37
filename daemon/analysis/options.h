/* From settings to libtpar's options. */
#pragma once

#include "daemon/fit/setup.h"
#include "proto/settings.h"

/* Fails, naming the cause, if the settings contradict one another. The set-up has no curves. */
bool options_from_settings(const struct settings *settings, struct tpar_setup *options,
                           struct error *error);

/* The ways to state the plasma's radius. Each takes the place of those after it. NULL ends them. */
extern const char *const options_radius_keys[];

/* The model that is named, or else the one that the other settings call for. */
enum tpar_model options_model(const struct settings *settings);

/* settings_to_json with that model named, so that a stored run keeps it. */
json_t *options_settings_to_store(const struct settings *settings);

/* Of plasma.species, or 0. */
double options_charge_sign(const struct settings *settings);

enum tpar_polarity options_polarity(const struct settings *settings);
