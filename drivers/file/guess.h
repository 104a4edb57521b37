/* Columns by their shapes. That is too unsure to fit by, so each guess is recorded as a lack, with
 * the flag that would confirm it. */
#pragma once

#include "drivers/file/roles.h"

/* Gives a spare column the role of time, if one runs like a clock and the `wanted_count` other
 * roles can do without it. */
bool guess_time(struct roles *roles, size_t wanted_count);

/* Fills whichever of the two is vacant. There must be enough spare columns. */
void guess_ramp_and_detector(struct roles *roles);

/* Takes the first spare column, of which there must be one. */
void guess_detector(struct roles *roles);
