/* What a phosphor's tail does to the statistics of counts, beyond their mean. */
#pragma once

#include "daemon/fit/result.h"
#include "daemon/fit/window.h"

/* The tail parts the counts of one particle, so that they scatter less than clusters do. This gives
 * the window's temperature with its interval narrowed to match. */
struct tpar_temperature tail_narrowed(const struct task *task, const struct window *window,
                                      struct tpar_temperature temperature);
