/* Beside the names that tpar.h gives. */
#pragma once

#include "daemon/fit/tpar.h"

/* Of any bit in a result's warnings, even past the 32 of the first interface; NULL past the last.
 */
const char *warning_name(unsigned bit);
