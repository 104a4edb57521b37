/* The settings that say how to read a user's files, and reading them. */
#pragma once

#include "drivers/file/shot.h"
#include "proto/settings.h"

struct input {
    struct shot_request request;
    struct table_hints hints;
    const char *ramp_path; /* Or NULL. */
    struct table *ramp_table;
};

/* Takes the section "file", and fails if it is impossible. `settings` must outlive the input. It
 * reads nothing. Call input_close whether or not it succeeds. */
bool input_open(const struct settings *settings, struct input *input, struct error *error);

/* Reads the table of the ramp, if there is one. Call it before input_read. */
bool input_read_ramp(struct input *input, struct error *error);

/* The caller frees the shot, after a failure too. */
bool input_read(const struct input *input, const char *path, struct shot *shot,
                struct error *error);
void input_close(struct input *input);
