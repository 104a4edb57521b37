/* The one error convention: a function that can fail returns false or NULL, and fills a
 * `struct error` with a message that names the cause and, where there is one, the remedy. */
#pragma once

#include <stdbool.h>

struct error {
    char message[1024];
};

__attribute__((format(printf, 2, 3))) void error_set(struct error *error, const char *format, ...);

/* Puts "CONTEXT: " before the message. */
__attribute__((format(printf, 2, 3))) void error_prefix(struct error *error, const char *format,
                                                        ...);

/* Sets the message and yields false, as in `return FAIL(error, "%s is empty", path);`. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)
