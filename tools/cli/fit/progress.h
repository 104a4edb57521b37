/* Signs of life on standard error, for work that takes more than a moment. */
#pragma once

#include "daemon/command_line.h"

struct progress {
    const struct arguments *arguments;
    size_t index; /* Of the operand in hand. */
    double quiet_until_s;
};

struct progress progress_begin(const struct arguments *arguments);

/* Turns to an operand. A large file is announced at once, as reading it is a single step. */
void progress_turn_to(struct progress *progress, size_t index);

/* The share of the file in hand that has been analysed. */
void progress_report(struct progress *progress, double share);

/* The same for a stored run. */
void progress_report_run(struct progress *progress, int64_t run, double share);
