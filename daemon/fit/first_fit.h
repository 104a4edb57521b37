/* From an onset to a window and its fit, with no guess at the temperature. */
#pragma once

#include "daemon/fit/window.h"

#define BEND_SHARE 1.0 /* Of a Debye cylinder: enough of the bend to fix the amplitude. */

/* With a free amplitude the bend must show where the window ends, so ask for at least BEND_SHARE.
 */
enum tpar_status first_fit(const struct task *task, const struct onset *onset,
                           struct window *window);
