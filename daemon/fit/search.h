/* Finds a plasma in a record, with no guess to start from. */
#pragma once

#include "daemon/fit/window.h"

/* The onset, the window and its fit. With a free amplitude the bend must show where the window
 * ends, so ask for a share of at least 1. */
enum tpar_status search_record(const struct task *task, struct window *window);
