/* From a charge record to its noise, a window and its fit. */
#pragma once

#include "daemon/fit/window.h"

/* The noise is measured on a window that shows the bend, whatever the task's own. A curve without
 * one is fitted to the foot of the rise. */
enum tpar_status pilot_fit(const struct task *task, struct window *window);
