/* The straight line as an estimator: its curve has no bend to say where its window ends. */
#pragma once

#include "daemon/fit/locate.h"

/* Turns `task` and `window`, a measurement's or copies of them, into the line's fit. Its window is
 * the user's if the line is the chosen model, and ends where that measurement's curve says. */
enum tpar_status line_fit_guided(const struct tpar_setup *options,
                                 const struct measurement *measurement, struct task *task,
                                 struct window *window);

/* Whether the chosen line's window reaches where the curve of `measurement` has bent. */
bool line_is_past_bend(const struct tpar_setup *options, const struct measurement *measurement);

/* For a rise that no curve fits: the line over as many counts as keep to it. All NaN unless it is
 * clearly exponential. */
struct tpar_temperature line_fit_alone(struct task task);
