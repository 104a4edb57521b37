/* A writer's watch over the three files of its log: the log itself, LOG-wal and LOG-shm. SQLite
 * trusts that only SQLite touches them. It commits to a file that was deleted or overwritten as if
 * all were well, and then folds its WAL into whatever the file has become.
 *
 * What other SQLite connections do, such as a checkpoint, raises no alarm; nor does touch. */
#pragma once

#include <stdint.h>
#include <sys/stat.h>

#include "proto/log/sql.h"

enum log_part {
    LOG_PART_MAIN,
    LOG_PART_WAL,
    LOG_PART_SHM,
    LOG_PART_COUNT,
};

/* The log's length and SQLite's header, which counts the changes to that length. */
struct log_outline {
    sqlite3_int64 bytes;
    unsigned char header[100];
};

/* How far the WAL is written and folded, from LOG-shm. */
struct wal_progress {
    uint32_t page_bytes, pages, frames, folded_frames, attempted_frames;
    unsigned char salt[8];
};

struct log_watch {
    struct sql *sql;
    char *paths[LOG_PART_COUNT];
    struct stat opened[LOG_PART_COUNT];
    char *committed_tail, *folded_tail; /* The latest runs as text, to know the log by. */
    struct log_outline outline;         /* As it was last seen to be right. */
    struct wal_progress progress;       /* After our own last checkpoint. */
    bool is_spoilt;                     /* The log's own contents are not what was written. */
    bool has_alarm;
    struct error alarm;
};

/* Before a log is opened: sets aside a WAL whose log is gone or empty. SQLite would delete it. */
void log_watch_spare_orphan(const char *full_path);

/* `watch` is zeroed, or was let go. From here on, commit and checkpoint only through it. */
bool log_watch_start(struct log_watch *watch, struct sql *sql, struct error *error);
void log_watch_free(struct log_watch *watch);

/* Outside a transaction. After one failure it always fails. */
bool log_watch_check(struct log_watch *watch, struct error *error);

/* These check too: before the transaction, and after it. */
bool log_watch_begin(struct log_watch *watch, struct error *error);
bool log_watch_commit(struct log_watch *watch, struct error *error);

enum fold_timing {
    FOLD_AT_ONCE,
    FOLD_AFTER_READERS, /* Waits for them briefly. */
};

/* Checks, moves the WAL into the log and empties it. True if the log then holds every commit. */
bool log_watch_fold(struct log_watch *watch, enum fold_timing timing);

/* Before the connection is closed. Completes a log that was only moved, and keeps its WAL from
 * being applied to a file that has taken its place. */
void log_watch_let_go(struct log_watch *watch);

/* After that: whether the file under the log's name is the log again. */
bool log_watch_is_back(const struct log_watch *watch);
