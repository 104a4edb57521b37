/* What a board can do, found without disturbing whoever uses it. */
#pragma once

#include <jansson.h>

#include "proto/error.h"

/* {"device", "board", "driver", "mode": the best detector mode for it or null, "subdevices"}. Each
 * subdevice has "subdevice", "type", "channels", "bits", "streams", "busy", "soft_calibrated",
 * "references" and "ranges_V". */
json_t *survey_board(const char *path, struct error *error);
