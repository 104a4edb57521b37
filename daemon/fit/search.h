/* Decides whether a record holds a plasma, and which of its counts are the plasma's. */
#pragma once

#include "daemon/fit/first_fit.h"

/* Ends in first_fit. The task's bursts are set aside, and those that turn out to be the plasma's
 * own counts are taken off its list. */
enum tpar_status search_record(struct task *task, struct window *window);
