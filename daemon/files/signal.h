/* The detector settings of an analog trace, for users who have not given them. */
#pragma once

#include "daemon/files/recording.h"

/* Sets polarity, threshold and kind of signal in an otherwise complete recording, and notes what it
 * chose. The recording may get a new settings object. */
bool signal_settle(struct recording *recording, json_t *notes, struct error *error);

/* The same in other settings, without a fit: well enough for the run finder to notice a dump. */
void signal_settle_roughly(const struct recording *recording, struct settings *settings);
