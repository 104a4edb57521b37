/* A window that the user gives in volts. The plasma is first found with the usual window, which
 * tells where its onset is and which way the volts are meant. */
#pragma once

#include "daemon/fit/window.h"

/* Turns the task's stated window into barriers of the record, by a fit of the plasma. False if it
 * ends before the onset, or begins where the record has no more of the plasma. */
bool stated_window_place(const struct window *found, struct task *task);

/* Where the curve expects its first count or particle. A width is counted from there. */
double stated_window_onset_V(const struct window *window);
