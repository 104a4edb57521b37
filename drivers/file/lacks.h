/* What a file does not say and the user has not given. A reader that meets such a lack records it,
 * and goes on with a guess only to find the others, so that one refusal can name them all. */
#pragma once

#include <jansson.h>

#include "proto/error.h"

struct lacks {
    json_t *each;   /* Phrases that name the flags to give. */
    json_t *asides; /* Sentences that end the message, if there is one. */
};

struct lacks lacks_new(void);
void lacks_free(struct lacks *lacks);

/* Both leave out what has been said already. */
__attribute__((format(printf, 2, 3))) void lacks_add(const struct lacks *lacks, const char *format,
                                                     ...);
__attribute__((format(printf, 2, 3))) void lacks_add_aside(const struct lacks *lacks,
                                                           const char *format, ...);

bool lacks_are_none(const struct lacks *lacks);

/* Fails unless there are none. Their message replaces any other, which a guess may have caused. */
bool lacks_check(const struct lacks *lacks, struct error *error);
