/* Sentences that tell the user what was assumed about a file, or left out of it. */
#pragma once

#include <jansson.h>

/* Appends to a JSON array. */
__attribute__((format(printf, 2, 3))) void notes_add(json_t *notes, const char *format, ...);

/* A JSON string of text that may come from a file or its name; see text_printable. */
json_t *printable_json(const char *text);
