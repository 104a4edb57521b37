/* The folders that hold what must outlive an accident to a log: its rescue files and its tally.
 *
 * The first is the log's own. The others stand in when that cannot be written, and are made for
 * this log alone: one in the user's state folder, and one among temporary files.
 *
 * `log_path` is as sql_full_path gives it. */
#pragma once

#include <jansson.h>
#include <limits.h>

#include "proto/error.h"

enum {
    PLACE_COUNT = 3
};

enum place_use {
    PLACE_TO_READ,
    PLACE_TO_WRITE, /* The folder is made if need be. */
};

/* The path of a file in one of the places, named as the log is but for a prefix. False if there is
 * no such place. */
bool place_file(const char *log_path, int place, enum place_use use, const char *prefix,
                char path[PATH_MAX]);

/* Creates an empty file for a rescue log, such as rescue-20261221-181500-runs.db. */
bool place_create_rescue(const char *log_path, int place, char path[PATH_MAX], struct error *error);

/* What follows the prefix in a rescue file's name, which is its log's; NULL for other names. */
const char *place_rescued_name(const char *name);

/* The paths of the log's rescue files in all places, oldest first in each. They are strings that
 * need not be UTF-8. */
json_t *place_find_rescues(const char *log_path);
