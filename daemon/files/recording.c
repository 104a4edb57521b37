#include "daemon/files/recording.h"

#include <stdlib.h>

void recording_free(struct recording *recording)
{
    free((void *)recording->block.ramp_codes);
    free((void *)recording->block.detector_codes);
    free((void *)recording->block.photon_ticks);
    free((void *)recording->block.voltages_V);
    settings_free(recording->settings);
    *recording = (struct recording){0};
}
