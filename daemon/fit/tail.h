/* What a phosphor's tail does to the statistics of counts, beyond their mean. */
#pragma once

#include "daemon/fit/result.h"
#include "daemon/fit/window.h"

/* The temperature of the window's fit, with two corrections that vanish with the tail.
 *
 * The tail parts the counts of one particle, so that they scatter less than clusters do, and the
 * interval narrows. And it leaves only a few counts to tell the temperature, so that the offset's
 * bias matters (see offset.h), and the value rises. */
struct tpar_temperature tail_corrected(const struct task *task, const struct window *window,
                                       struct tpar_temperature temperature);
