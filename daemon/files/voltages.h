/* Whether the voltages in a file are barriers already. */
#pragma once

#include "drivers/file/shot.h"
#include "proto/settings.h"

/* Whether the barrier settings leave a voltage as it is. */
bool voltages_are_barriers(const struct settings *settings);

/* Whether they take it for the depth of the empty well, which the trap model turns into the ramp.
 */
bool voltages_are_depths(const struct settings *settings);

/* Turns the barrier settings off unless the shot holds a monitor's voltages. It is a lack if it is
 * open whether they apply: a temperature scales with the barrier, so that must not be a guess. */
bool voltages_settle_meaning(struct shot *shot, struct settings *settings, struct error *error);

/* Adds to a trace's refusal the settings that it may need, though no file can show that. */
void voltages_mention_calibration(const struct shot *shot, const struct settings *settings);
