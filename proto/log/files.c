#include "proto/log/files.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/log/format.h"
#include "proto/log/places.h"
#include "proto/memory.h"
#include "proto/text.h"

static bool open_as(struct sql *sql, const char *path, const char *uri_query, const char *script,
                    struct error *error)
{
    int64_t format;
    return sql_open(sql, path, uri_query, error) && sql_script(sql, error, script) &&
           format_identify(sql, &format, error) &&
           (format > 0 || FAIL(error, "%s is not a tpar run log: it is empty", path));
}

/* Without a WAL file the log has no writer, but SQLite still wants to make one beside it. */
static bool lacks_only_a_wal(const struct sql *sql)
{
    const int code = sqlite3_errcode(sql->db);
    const char *path = sqlite3_db_filename(sql->db, "main");
    return (code == SQLITE_READONLY || code == SQLITE_CANTOPEN) && path && *path &&
           access(sqlite3_filename_wal(path), F_OK) != 0;
}

static bool open_with(struct sql *sql, const char *path, const char *script, struct error *error)
{
    *sql = (struct sql){0};
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL(error, "%s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return FAIL(error, "%s is not a tpar run log", path);
    /* Even to read an empty file, SQLite would delete its WAL. */
    if (status.st_size == 0)
        return FAIL(error, "%s is not a tpar run log: it is empty", path);
    if (open_as(sql, path, "mode=ro", script, error))
        return true;
    if (!lacks_only_a_wal(sql))
        return false;
    sql_close(sql);
    return open_as(sql, path, "mode=ro&immutable=1", script, error);
}

bool log_file_open(struct sql *sql, const char *path, struct error *error)
{
    return open_with(sql, path, "", error);
}

bool log_file_open_malformed(struct sql *sql, const char *path, struct error *error)
{
    /* This makes SQLite accept a file that is shorter than its header says. */
    return open_with(sql, path, "PRAGMA writable_schema = ON", error);
}

static bool add_file(struct log_files *files, const char *path, struct error *error)
{
    struct sql *sql = &files->each[files->count];
    const bool is_open = log_file_open(sql, path, error);
    if (is_open)
        files->count++;
    else
        sql_close(sql);
    return is_open;
}

static json_t *find_rescues(const char *path)
{
    char *full_path = sql_full_path(path);
    json_t *rescues = place_find_rescues(full_path);
    free(full_path);
    return rescues;
}

bool log_files_open(struct log_files *files, const char *path, enum log_scope scope,
                    struct error *error)
{
    json_auto_t *rescues = scope == LOG_WITH_RESCUES ? find_rescues(path) : NULL;
    *files = (struct log_files){memory_new(1 + json_array_size(rescues), sizeof *files->each)};
    files->has_log = add_file(files, path, error);
    struct error ignored;
    for (size_t i = 0; i < json_array_size(rescues); i++)
        add_file(files, json_string_value(json_array_get(rescues, i)), &ignored);
    if (files->count == 0)
        log_files_close(files);
    return files->count > 0;
}

void log_files_close(struct log_files *files)
{
    for (size_t i = 0; i < files->count; i++)
        sql_close(&files->each[i]);
    free(files->each);
    *files = (struct log_files){0};
}

bool log_files_is_rescue(const struct log_files *files, const struct sql *file)
{
    return !files->has_log || file != files->each;
}

/* What a file has under a run's number. */
struct copy {
    int fullness; /* 0: nothing; 1: only the number; 2: its start; 3: its result too. */
    double started_s;
};

static struct copy find_copy(struct sql *file, int64_t run)
{
    struct error error;
    struct copy copy = {0};
    sqlite3_stmt *query = sql_query(file, &error,
                                    "SELECT 1 + (started_s IS NOT NULL) + (state = 'complete'),"
                                    " started_s FROM runs WHERE run = ?",
                                    "i", run);
    if (query && sqlite3_step(query) == SQLITE_ROW)
        copy = (struct copy){sqlite3_column_int(query, 0), sqlite3_column_double(query, 1)};
    sqlite3_reset(query);
    return copy;
}

static bool has_merged(struct sql *log, int64_t run, struct copy rescued)
{
    const struct copy own = find_copy(log, run);
    if (own.started_s == rescued.started_s || own.started_s == 0 || rescued.started_s == 0)
        return own.fullness >= rescued.fullness;
    struct error error;
    int64_t renumbered;
    return sql_integer(log, &error, &renumbered,
                       "SELECT run FROM runs WHERE started_s = ? ORDER BY run DESC", "d",
                       rescued.started_s) &&
           renumbered > 0;
}

struct sql *log_files_holder(const struct log_files *files, int64_t run)
{
    struct sql *holder = NULL;
    struct copy best = {0};
    for (size_t i = files->has_log; i < files->count; i++) {
        const struct copy copy = find_copy(&files->each[i], run);
        if (copy.fullness > 0 && copy.fullness >= best.fullness) {
            holder = &files->each[i];
            best = copy;
        }
    }
    return !holder || (files->has_log && has_merged(files->each, run, best)) ? files->each : holder;
}

static bool holds_any_run(const struct log_files *files, struct sql *file)
{
    struct error error;
    for (int64_t run = 0;
         sql_integer(file, &error, &run, "SELECT min(run) FROM runs WHERE run > ?", "i", run) &&
         run > 0;)
        if (log_files_holder(files, run) == file)
            return true;
    return false;
}

json_t *log_files_unmerged(const char *path)
{
    struct error error;
    struct log_files files;
    json_t *paths = json_array();
    log_files_open(&files, path, LOG_WITH_RESCUES, &error);
    for (size_t i = files.has_log; i < files.count; i++)
        if (holds_any_run(&files, &files.each[i]))
            json_array_append_new(paths, text_to_json(files.each[i].path));
    log_files_close(&files);
    return paths;
}

int64_t log_files_last_rescued_run(const char *path)
{
    json_auto_t *rescues = find_rescues(path);
    int64_t last_run = 0;
    for (size_t i = 0; i < json_array_size(rescues); i++) {
        struct sql sql;
        struct error error;
        int64_t run;
        if (log_file_open(&sql, json_string_value(json_array_get(rescues, i)), &error) &&
            sql_integer(&sql, &error, &run, "SELECT max(run) FROM runs", "") && run > last_run)
            last_run = run;
        sql_close(&sql);
    }
    return last_run;
}
