/* Reads whole samples from a comedi file, which hands over any number of bytes. All zeros but the
 * first two fields is an empty tap. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct tap {
    int descriptor;
    size_t sample_bytes; /* 2 or 4. */

    uint8_t *bytes;
    size_t byte_count, capacity;
    int failure; /* The errno that ended the stream, or 0. */
};

/* Takes all that the kernel has. EPIPE, an overrun, comes only after the data before it. */
void tap_drain(struct tap *tap);

static inline size_t tap_count(const struct tap *tap)
{
    return tap->byte_count / tap->sample_bytes;
}

static inline uint32_t tap_sample(const struct tap *tap, size_t index)
{
    const void *bytes = tap->bytes;
    return tap->sample_bytes == 2 ? ((const uint16_t *)bytes)[index]
                                  : ((const uint32_t *)bytes)[index];
}

void tap_consume(struct tap *tap, size_t sample_count);
void tap_free(struct tap *tap);
