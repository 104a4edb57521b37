/* The settings that go with a threshold which the user has not chosen. */
#pragma once

#include "daemon/analysis/pulses/waveform.h"
#include "daemon/files/recording.h"

void pulse_settings_set_threshold(const struct waveform *waveform, struct settings *settings);

/* Sets that threshold in a complete recording, with the share of pulses that pass it and, if they
 * overlap, a dead time; and notes each. Returns false if a fit shows that they are too crowded to
 * be counted well. */
bool pulse_settings_settle(const struct waveform *waveform, struct recording *recording,
                           json_t *notes);
