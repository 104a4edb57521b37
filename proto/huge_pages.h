/* For arrays of many megabytes, whose page faults can cost more than filling them. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>

/* Asks for huge pages in memory that is not yet touched, and returns it. It may be NULL. */
static inline void *in_huge_pages(void *memory, size_t bytes)
{
    const size_t page_bytes = (size_t)2 << 20, skipped = -(uintptr_t)memory % page_bytes;
    if (memory && bytes >= skipped + page_bytes)
        madvise((char *)memory + skipped, (bytes - skipped) / page_bytes * page_bytes,
                MADV_HUGEPAGE);
    return memory;
}
