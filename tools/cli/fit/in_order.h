/* Work on many items on several threads, with the outcomes taken in order. */
#pragma once

#include <stddef.h>

/* Every hook runs on any of the threads. */
struct ordered_work {
    size_t count, thread_count;
    void *context;

    /* An item's part of the memory that all which are in hand may have. One that does not fit waits
     * until it is the oldest, so more than 1 also means that all before it have been taken. */
    double (*weigh)(void *context, size_t index);

    void *(*make)(void *context, size_t index);

    /* Gets what `make` gave as soon as all before it are taken. No two calls overlap. */
    void (*take)(void *context, size_t index, void *made);
};

/* The caller's thread is one of them. It does with fewer if no more can be started. */
void in_order_run(const struct ordered_work *work);
