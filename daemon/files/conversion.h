/* From a shot in a watched folder to runs. A file is one run, exactly as tpar import would store
 * it, unless the run finder sees more in it. */
#pragma once

#include "drivers/driver.h"

shot_converter conversion_make_runs;
