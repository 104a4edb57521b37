#include "drivers/file/pieces.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "drivers/file/arrays.h"
#include "proto/text.h"

enum {
    PIECE_BYTES = 1 << 17, /* It stays in the processor's cache. */
    FEWEST_PIECES = 4,
};

struct pieces {
    int file;
    size_t size, offset;
    char bytes[2 * PIECE_BYTES];
};

struct pieces *pieces_open(const char *path, size_t max_bytes)
{
    struct stat facts;
    if (strcmp(path, "-") == 0 || stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) ||
        facts.st_size < FEWEST_PIECES * PIECE_BYTES || (size_t)facts.st_size > max_bytes)
        return NULL;
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return NULL;
    struct pieces *pieces = array_new(1, sizeof *pieces);
    pieces->file = file;
    pieces->size = (size_t)facts.st_size;
    pieces->offset = 0;
    return pieces;
}

void pieces_close(struct pieces *pieces)
{
    close(pieces->file);
    free(pieces);
}

/* Reads from `offset` to the last line end within a piece, or to the file's end. 0 on failure. */
static size_t read_lines(const struct pieces *pieces, size_t offset, char *bytes)
{
    const size_t left = pieces->size - offset, count = left < PIECE_BYTES ? left : PIECE_BYTES;
    if (pread(pieces->file, bytes, count, (off_t)offset) != (ssize_t)count)
        return 0;
    if (count == left)
        return count;
    const char *end = memrchr(bytes, '\n', count);
    return end ? (size_t)(end + 1 - bytes) : 0;
}

char *pieces_both_ends(struct pieces *pieces)
{
    const size_t head_count = read_lines(pieces, 0, pieces->bytes);
    char *tail = pieces->bytes + head_count;
    const size_t read_count = read_lines(pieces, pieces->size - PIECE_BYTES, tail);
    const char *cut = memchr(tail, '\n', read_count);
    /* In UTF-16 and UTF-32, which have zero bytes, a line does not end with the byte '\n'. */
    if (head_count == 0 || !cut || memchr(pieces->bytes, '\0', head_count + read_count))
        return NULL;
    const size_t tail_count = (size_t)(tail + read_count - (cut + 1));
    memmove(tail, cut + 1, tail_count);
    return tail_count > 0 ? text_decode(pieces->bytes, head_count + tail_count, &(struct error){0})
                          : NULL;
}

char *pieces_next(struct pieces *pieces)
{
    const size_t count = read_lines(pieces, pieces->offset, pieces->bytes);
    pieces->offset += count;
    return count > 0 ? text_decode(pieces->bytes, count, &(struct error){0}) : NULL;
}

bool pieces_have_ended(const struct pieces *pieces)
{
    return pieces->offset == pieces->size;
}

double pieces_left(const struct pieces *pieces)
{
    return (double)(pieces->size - pieces->offset) / PIECE_BYTES;
}
