#include "proto/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void memory_exhausted(void)
{
    fputs("tpar: out of memory\n", stderr);
    _Exit(EXIT_FAILURE);
}

static void *checked(void *allocation)
{
    if (!allocation)
        memory_exhausted();
    return allocation;
}

void *memory_new(size_t count, size_t item_bytes)
{
    return checked(calloc(count ? count : 1, item_bytes));
}

void *memory_reserve(void *items, size_t *capacity, size_t needed, size_t item_bytes)
{
    if (items && needed <= *capacity)
        return items;
    const size_t grown = *capacity + *capacity / 2 + 16;
    *capacity = needed > grown ? needed : grown;
    return checked(reallocarray(items, *capacity, item_bytes));
}

char *memory_copy_text(const char *text)
{
    return checked(strdup(text));
}
