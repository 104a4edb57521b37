/* Text from outside: files however they were saved, and strings that must stay harmless. */
#pragma once

#include <jansson.h>
#include <stddef.h>
#include <stdio.h>

#include "proto/error.h"

/* Returns `bytes` as UTF-8 with "\n" line ends and no byte-order mark, for the caller to free.
 * Reads UTF-8, UTF-16 and UTF-32, and takes anything else as Windows-1252. Refuses binary data. */
char *text_decode(const void *bytes, size_t byte_count, struct error *error);

/* Reads and decodes a file or pipe of at most `max_bytes`; "-" is standard input. Messages begin
 * with the path. It gives up early on a megabyte with no line end, blank or separator. */
char *text_read_file(const char *path, size_t max_bytes, struct error *error);

/* A copy that is valid UTF-8 and has '?' for each control character, so that it can go into JSON
 * or to a terminal. The caller frees it. */
char *text_printable(const char *text);

/* Writes text_printable(text). */
void text_print(FILE *file, const char *text);

/* A JSON string: the text itself if it is valid UTF-8, otherwise text_printable(text). JSON null
 * for NULL. */
json_t *text_to_json(const char *text);

/* Writes the line "SOURCE: MESSAGE" on standard error, with the message made printable. */
void text_report(const char *source, const char *message);
