/* A small JSON file that is replaced whole and synced, on libuv's thread pool. */
#pragma once

#include <jansson.h>
#include <stdint.h>
#include <uv.h>

#include "proto/error.h"

/* Tells that every save up to this one has been tried. `failure` is NULL if it is on the disk. */
typedef void state_file_hook(void *context, uint64_t save, const struct error *failure);

struct state_file {
    uv_loop_t *loop;
    char *path;
    unsigned least_ms; /* The hook comes no sooner than this after a save. */
    state_file_hook *saved;
    void *context;

    uv_work_t work;
    uint64_t last_save, writing_save; /* Numbered from 1; the second is 0 if none is under way. */
    char *text, *writing_text;        /* Of those two saves. */
    bool is_written;
    struct error failure;

    uv_fs_t look;
    bool is_looking;
};

/* Waits for the disk. JSON null if there is no file. */
json_t *state_file_read(const struct state_file *file, struct error *error);

/* Gives the number of this save. NULL removes the file. The loop must run until the hook has come.
 */
uint64_t state_file_save(struct state_file *file, const json_t *json);

/* Writes the file again if it has been deleted. */
void state_file_guard(struct state_file *file);

/* Once the loop has run to its end. */
void state_file_free(struct state_file *file);
