#include "daemon/files/voltages.h"

#include <string.h>

#include "drivers/file/notes.h"

bool voltages_are_barriers(const struct settings *settings)
{
    return strcmp(settings_text(settings, "barrier.source"), "monitor") == 0 &&
           settings_number(settings, "barrier.gain") == 1 &&
           settings_number(settings, "barrier.offset") == 0;
}

bool voltages_settle_meaning(struct shot *shot, struct settings *settings, struct error *error)
{
    if (voltages_are_barriers(settings))
        return true;
    if (shot->ramp_meaning == RAMP_IS_UNTOLD)
        return FAIL(error, "the column's name does not say whether the barrier settings apply; "
                           "give --ramp-is monitor if they do, or else --ramp-is barrier");
    if (shot->ramp_meaning == RAMP_IS_MONITOR)
        return strcmp(settings_text(settings, "barrier.source"), "programmed") != 0 ||
               FAIL(error, "barrier.source is programmed; give the program's table as --ramp, with "
                           "--ramp-is barrier");
    notes_add(shot->notes, "the voltages were taken as the barrier itself, so the barrier settings "
                           "were not applied; see --ramp-is");
    return settings_set(settings, "barrier.source", "monitor", error) &&
           settings_set(settings, "barrier.gain", "1", error) &&
           settings_set(settings, "barrier.offset", "0", error);
}
