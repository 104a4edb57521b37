/* From a shot of any kind to raw data, so that it takes the one analysis path. */
#pragma once

#include "daemon/files/recording.h"
#include "drivers/file/shot.h"

/* The rows of a list or bins, or the one sweep of photons or a trace. Adds to the shot's notes what
 * it assumes or leaves out, and refuses a shot that has lacks. The caller frees the recording,
 * after a failure too. */
bool recording_make(struct shot *shot, const struct settings *settings, struct recording *recording,
                    struct error *error);

/* The same for all that a shot's ramp covers, with no choices made about the ramp or the signal. */
bool recording_make_whole(struct shot *shot, const struct settings *settings,
                          struct recording *recording, struct error *error);
