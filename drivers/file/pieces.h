/* A large text file in pieces of whole lines, so that it need never be in memory all at once.
 * Nothing here gives a message: whatever cannot be read this way is left to text_read_file. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct pieces;

/* NULL unless it is a regular file of many pieces and at most `max_bytes`. */
struct pieces *pieces_open(const char *path, size_t max_bytes);
void pieces_close(struct pieces *pieces);

/* These give decoded text for the caller to free, or NULL. The first gives the first piece with the
 * last lines of the file below it. */
char *pieces_both_ends(struct pieces *pieces);
char *pieces_next(struct pieces *pieces);

bool pieces_have_ended(const struct pieces *pieces);

/* About how many are still to come. */
double pieces_left(const struct pieces *pieces);
