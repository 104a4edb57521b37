/* Signs of life on standard error, for work that takes more than a moment. Several threads
 * may give them. */
#pragma once

#include "daemon/command_line.h"

struct progress {
    const struct arguments *arguments;
    _Atomic double quiet_until_s;
};

struct progress progress_begin(const struct arguments *arguments);

/* Turns to an operand. A large file is announced at once, as reading it is a single step. */
void progress_turn_to(struct progress *progress, size_t index);

/* The share of that file which has been analysed. */
void progress_report(struct progress *progress, size_t index, double share);

/* The same for a stored run. */
void progress_report_run(struct progress *progress, int64_t run, double share);
