/* Whether the voltages in a file are barriers already. */
#pragma once

#include "drivers/file/shot.h"
#include "proto/settings.h"

/* Whether the barrier settings leave a voltage as it is. */
bool voltages_are_barriers(const struct settings *settings);

/* Turns the barrier settings off if the shot holds barriers. Fails if it is open whether they
 * apply: a temperature scales with the barrier, so that must not be a guess. */
bool voltages_settle_meaning(struct shot *shot, struct settings *settings, struct error *error);
