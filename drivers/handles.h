/* libuv closes handles later, so their owner's memory must outlive the call that closes them. */
#pragma once

#include <stddef.h>

#define HANDLES(...) ((void *const[]){__VA_ARGS__, NULL})

/* Closes at least one initialised handle, and frees `owner` once the loop has released them all. */
void handles_close_and_free(void *owner, void *const *handles);
