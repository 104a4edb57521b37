#include "drivers/handles.h"

#include <stdlib.h>
#include <uv.h>

#include "proto/memory.h"

struct closing {
    void *owner;
    size_t open_count;
};

static void on_closed(uv_handle_t *handle)
{
    struct closing *closing = handle->data;
    if (--closing->open_count > 0)
        return;
    free(closing->owner);
    free(closing);
}

void handles_close_and_free(void *owner, void *const *handles)
{
    struct closing *closing = memory_new(1, sizeof *closing);
    closing->owner = owner;
    do {
        uv_handle_t *handle = handles[closing->open_count++];
        handle->data = closing;
        uv_close(handle, on_closed);
    } while (handles[closing->open_count]);
}
