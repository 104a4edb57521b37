/* Chooses between the readings of a record's beginning. All have the same likelihood on the same
 * bins, and any but the plain one must gain more than its freedom is worth. */
#pragma once

#include "daemon/fit/window.h"

/* What a window's reading is charged, in log likelihood. */
double reading_price(const struct task *task, const struct window *window);

/* Fits the window's bins under a reading, with no guess to start from. */
enum tpar_status reading_fit(const struct task *task, enum reading reading, struct window *window);

/* Leaves the best reading in `window`, and its closest rival. `status` is that of the window's own
 * fit, and the one returned that of the best. */
enum tpar_status reading_choose(const struct task *task, enum tpar_status status,
                                struct window *window);
