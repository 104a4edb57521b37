/* Reads whole samples from a comedi file, which hands over any number of bytes. All zeros but the
 * first two fields is an empty reader. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct sample_reader {
    int descriptor;
    size_t sample_bytes; /* 2 or 4. */

    uint8_t *bytes;
    size_t byte_count, capacity;
    int failure; /* The errno that ended the stream, or 0. */
};

/* Takes all that the kernel has. EPIPE, an overrun, comes only after the data before it. */
void sample_reader_drain(struct sample_reader *reader);

static inline size_t sample_reader_count(const struct sample_reader *reader)
{
    return reader->byte_count / reader->sample_bytes;
}

static inline uint32_t sample_reader_at(const struct sample_reader *reader, size_t index)
{
    const void *bytes = reader->bytes;
    return reader->sample_bytes == 2 ? ((const uint16_t *)bytes)[index]
                                     : ((const uint32_t *)bytes)[index];
}

void sample_reader_consume(struct sample_reader *reader, size_t sample_count);
void sample_reader_free(struct sample_reader *reader);
