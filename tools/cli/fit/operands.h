/* What tpar fit and tpar import both do with the files that they are given. */
#pragma once

#include "daemon/files/fitted_file.h"
#include "drivers/file/input.h"
#include "tools/cli/fit/progress.h"

/* Checks the flags and settings and reads --ramp. Reports a failure, and returns its exit code. */
enum exit_code operands_open(const struct arguments *arguments, struct input *input);

/* Reads and fits operand number `index`. */
struct fitted_file operands_fit(const struct arguments *arguments, const struct input *input,
                                size_t index, struct progress *progress,
                                struct tpar_curves *curves);
