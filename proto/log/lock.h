/* One writer for each log. The lock is on a file beside it, LOG-lock, and ends with its holder.
 * It cannot be on the log itself: closing any descriptor of that would drop SQLite's own locks. */
#pragma once

#include "proto/error.h"

struct log_lock {
    char *path; /* NULL unless held. */
    int descriptor;
};

/* `log_path` must have its symbolic links resolved, as sql_full_path gives it. A lock that is held
 * already is taken anew if its file has been moved or deleted. */
bool log_lock_take(struct log_lock *lock, const char *log_path, struct error *error);
void log_lock_release(struct log_lock *lock);
bool log_lock_is_held(const char *log_path);
