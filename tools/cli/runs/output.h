/* A file that a command writes from a run log. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "proto/error.h"

/* An earlier export may be the only copy of a pruned run. So a plain file is written as
 * PATH.partial, and takes its own name only once it is whole. */
struct output {
    FILE *file;
    const char *path;
    char partial_path[PATH_MAX]; /* Empty for a pipe, a device or a link. */
};

/* Standard output for NULL or "-". It will not write over an SQLite file, such as the log. */
bool output_open(struct output *output, const char *path, struct error *error);

/* Fails if `path` holds anything but an SVG picture, as when `--svg *.csv` lacks its name. */
bool output_check_picture(const char *path, struct error *error);

/* The same for a table that begins with `header`, since shots are CSV files too. */
bool output_check_table(const char *path, const char *header, struct error *error);

/* Fails if the file could not be written, or is not whole. */
bool output_close(struct output *output, bool is_whole, struct error *error);
