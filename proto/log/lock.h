/* One writer for each log. The lock is on a file beside it, LOG-lock, and ends with its holder.
 * It cannot be on the log itself: closing any descriptor of that would drop SQLite's own locks.
 *
 * `log_path` must have its symbolic links resolved, as sql_full_path gives it. */
#pragma once

#include "proto/error.h"

/* What others can expect of a writer. Each is the length of the range that it locks. */
enum log_role {
    LOG_NO_WRITER = -1,
    LOG_SOLE_WRITER = 0, /* Nothing. Up to tpar 0.4 every writer was such. */
    LOG_EDITOR = 1,      /* It lets go after each change. */
    LOG_DAEMON = 2,      /* It makes their changes for them. */
};

struct log_lock {
    enum log_role role;
    char *path; /* NULL unless the file is open. */
    int descriptor;
    bool is_held;
};

/* Waits up to `patience_s` for its turn among editors, and fails at once on any other holder. A
 * lock that is held already is taken anew if its file has been moved or deleted. */
bool log_lock_take(struct log_lock *lock, const char *log_path, double patience_s,
                   struct error *error);

/* Lets others have a turn, until it is taken again. */
void log_lock_pause(struct log_lock *lock);
void log_lock_release(struct log_lock *lock);

enum log_role log_lock_holder(const char *log_path);
bool log_lock_is_held(const char *log_path);
