/* The program does one run, so whatever stops that run ends it. */
#ifndef TPAR_RINGS_FAIL_H
#define TPAR_RINGS_FAIL_H

#include <stddef.h>

enum exit_code {
    RUN_FAILED = 1,
    BAD_USAGE = 2
};

/* Prints the message to standard error and exits. */
__attribute__((format(printf, 2, 3))) _Noreturn void fail(enum exit_code code, const char *format,
                                                          ...);

/* Zeroed memory for the caller to free. Never NULL. */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);

#endif
