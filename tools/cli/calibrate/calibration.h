/* A detector's numbers from a set of warm shots. */
#pragma once

#include "tools/cli/calibrate/findings.h"

/* Called for each shot that is taken out of the set, which then frees it. */
typedef void shot_dropper(void *context, const struct warm_shot *shot, const char *reason);

/* Values of the detector that are chosen in `settings` are held. The set must not be empty. Each
 * shot is left with its fit, and with the centre of its escapes. */
bool calibration_make(struct shot_set *shots, const struct settings *settings, shot_dropper *drop,
                      void *context, struct calibration *calibration, struct error *error);
