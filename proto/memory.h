/* Allocation that never returns NULL. Every size that input can choose is checked against a limit
 * first, so a failure here means that the machine is out of memory: the process says so and ends,
 * and the run log keeps what it had. */
#pragma once

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Zeroed. */
__attribute__((returns_nonnull)) void *memory_new(size_t count, size_t item_bytes);

/* Grows `items`, which may be NULL, geometrically until `*capacity` is at least `needed`. */
__attribute__((returns_nonnull, warn_unused_result)) void *
memory_reserve(void *items, size_t *capacity, size_t needed, size_t item_bytes);

__attribute__((returns_nonnull)) char *memory_copy_text(const char *text);

/* Ends the process in the same way, for an allocation that failed elsewhere. */
_Noreturn void memory_exhausted(void);
