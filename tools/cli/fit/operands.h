/* What tpar fit and tpar import both do with the files that they are given. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "daemon/files/recording.h"
#include "drivers/file/input.h"
#include "tools/cli/fit/progress.h"

/* Checks the flags and settings and reads --ramp. Reports a failure, and returns its exit code. */
enum exit_code operands_open(const struct arguments *arguments, struct input *input);

/* An analysis that has been given all of the recording, for the caller to finish and free. */
struct analysis *operands_analyse(const struct recording *recording, struct progress *progress,
                                  struct error *error);
