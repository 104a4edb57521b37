#include "drivers/comedi/tap.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/memory.h"

enum {
    READ_BYTES = 1 << 18
};

void tap_drain(struct tap *tap)
{
    /* A short read does not mean that all is read: the kernel's buffer is a ring. */
    while (!tap->failure) {
        tap->bytes = memory_reserve(tap->bytes, &tap->capacity, tap->byte_count + READ_BYTES, 1);
        const ssize_t count = read(tap->descriptor, tap->bytes + tap->byte_count, READ_BYTES);
        if (count > 0)
            tap->byte_count += (size_t)count;
        else if (count == 0)
            tap->failure = EPIPE;
        else if (errno == EAGAIN)
            return;
        else if (errno != EINTR)
            tap->failure = errno;
    }
}

void tap_consume(struct tap *tap, size_t sample_count)
{
    const size_t used = sample_count * tap->sample_bytes;
    tap->byte_count -= used;
    if (used > 0)
        memmove(tap->bytes, tap->bytes + used, tap->byte_count);
}

void tap_free(struct tap *tap)
{
    free(tap->bytes);
    *tap = (struct tap){0};
}
