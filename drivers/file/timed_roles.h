/* Which columns of a file with a clock are its time, ramp, detector and channel. */
#pragma once

#include "drivers/file/shot.h"

/* Fills the roles that names and flags left vacant. Where the file has no clock, or no ramp, that
 * is recorded as a lack and `request` gets one to go on with. */
bool timed_roles_complete(struct roles *roles, struct shot_request *request, struct shot *shot,
                          struct error *error);
