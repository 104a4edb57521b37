#include "drivers/comedi/sample_reader.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/memory.h"

enum {
    READ_BYTES = 1 << 18
};

void sample_reader_drain(struct sample_reader *reader)
{
    /* A short read does not mean that all is read: the kernel's buffer is a ring. */
    while (!reader->failure) {
        reader->bytes =
            memory_reserve(reader->bytes, &reader->capacity, reader->byte_count + READ_BYTES, 1);
        const ssize_t count =
            read(reader->descriptor, reader->bytes + reader->byte_count, READ_BYTES);
        if (count > 0)
            reader->byte_count += (size_t)count;
        else if (count == 0)
            reader->failure = EPIPE;
        else if (errno == EAGAIN)
            return;
        else if (errno != EINTR)
            reader->failure = errno;
    }
}

void sample_reader_consume(struct sample_reader *reader, size_t sample_count)
{
    const size_t used = sample_count * reader->sample_bytes;
    reader->byte_count -= used;
    if (used > 0)
        memmove(reader->bytes, reader->bytes + used, reader->byte_count);
}

void sample_reader_free(struct sample_reader *reader)
{
    free(reader->bytes);
    *reader = (struct sample_reader){0};
}
