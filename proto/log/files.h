/* A log and its rescue files, open for reading, and which of them answers for a run. */
#pragma once

#include "proto/log/sql.h"

/* Opens one file. Call sql_close after a failure too. */
bool log_file_open(struct sql *sql, const char *path, struct error *error);

/* The same for a malformed log, of which SQLite then reads what it can. */
bool log_file_open_malformed(struct sql *sql, const char *path, struct error *error);

struct log_files {
    struct sql *each; /* The log, if it is there, and then rescue files, oldest first. */
    size_t count;
    bool has_log;
};

enum log_scope {
    LOG_ALONE,
    LOG_WITH_RESCUES, /* Passes over files that cannot be opened, unless none can. */
};

/* Holds nothing after a failure. */
bool log_files_open(struct log_files *files, const char *path, enum log_scope scope,
                    struct error *error);
void log_files_close(struct log_files *files);

bool log_files_is_rescue(const struct log_files *files, const struct sql *file);

/* The file with the fullest copy of a run; the log if it has been merged, or if none has it. Where
 * the log has another run of that number, it is the rescue file, whose run was announced. */
struct sql *log_files_holder(const struct log_files *files, int64_t run);

/* The paths of the rescue files that hold something which the log lacks, as JSON strings. */
json_t *log_files_unmerged(const char *path);

/* 0 if there is none. */
int64_t log_files_last_rescued_run(const char *path);
