/* What tpar fit and tpar import both do with the files that they are given. */
#pragma once

#include "daemon/files/fitted_file.h"
#include "drivers/file/input.h"
#include "tools/cli/fit/progress.h"

/* A row for a command's table of flags. */
// clang-format off
#define JOBS_FLAG {"jobs", "N", "how many files to fit at once (one for each core)"}
// clang-format on

/* Checks the flags and settings and reads --ramp. Reports a failure, and returns its exit code. */
enum exit_code operands_open(const struct arguments *arguments, struct input *input);

/* Reads and fits operand number `index`. */
struct fitted_file operands_fit(const struct arguments *arguments, const struct input *input,
                                size_t index, struct progress *progress,
                                struct tpar_curves *curves);

/* Both hooks run on any thread, and the file is freed after them. */
struct file_handler {
    void *context;

    /* Gets the files one at a time and in order, each as soon as it can. */
    void (*take)(void *context, const char *path, const struct fitted_file *file);

    /* Or NULL. It comes first, and for several files at once. */
    void (*prepare)(void *context, const struct fitted_file *file);
};

/* Reads and fits every operand, on all cores. Large files are in memory only a few at a time. */
void operands_fit_all(const struct arguments *arguments, const struct input *input,
                      struct tpar_curves *curves, struct file_handler handler);
