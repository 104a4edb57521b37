#include "proto/log/store.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "proto/log/files.h"
#include "proto/log/format.h"
#include "proto/log/tally.h"
#include "proto/log/watch.h"
#include "proto/memory.h"

enum {
    FOLD_BYTES = 8 << 20
};

/* An editor's step takes seconds at most, but its first also checks the whole log. */
static const double LOCK_PATIENCE_s = 60;

struct log_store {
    char *path;
    struct sql sql; /* Closed while the log is let go. */
    struct log_lock lock;
    struct log_watch watch;
    int64_t next_run;
    bool is_malformed, is_paused;

    /* As they were when the log was taken over. Only another writer changes them. */
    int64_t data_version;
    struct tally tally;
};

static bool find_next_run(struct log_store *store, int64_t *next_run, struct error *error)
{
    return sql_integer(&store->sql, error, next_run,
                       "SELECT max(ifnull(max(run), 0) + 1, ?) FROM runs", "i", store->next_run);
}

static bool check_path(const char *path, enum log_absence absence, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return (errno == ENOENT && absence == LOG_CREATE) ||
               FAIL(error, "%s: %s", path, strerror(errno));
    /* SQLite would take a file of one byte for an empty one. */
    return (S_ISREG(status.st_mode) && status.st_size != 1) ||
           FAIL(error, "%s is not a tpar run log", path);
}

/* Call with the lock. Changes the file only once it is known to be a sound log. */
static bool open_file(struct log_store *store, const char *path, bool needs_check,
                      struct error *error)
{
    struct sql *sql = &store->sql;
    int64_t format;
    if (!sql_open(sql, path, "mode=rwc", error))
        return false;
    sqlite3_db_config(sql->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    log_watch_spare_orphan(store->path);
    return format_identify(sql, &format, error) && (!needs_check || format_check(sql, error)) &&
           (format > 0 ||
            sql_script(sql, error, "PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL")) &&
           sql_script(sql, error,
                      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                      "PRAGMA journal_size_limit = 16777216; PRAGMA secure_delete = OFF;"
                      "PRAGMA temp_store = MEMORY") &&
           format_upgrade(sql, format, error) && log_watch_start(&store->watch, sql, error);
}

static bool add_empty_runs(struct log_store *store, int64_t next_run, const char *state,
                           struct error *error)
{
    int64_t run;
    bool added = find_next_run(store, &run, error);
    for (; added && run < next_run; run++)
        added = sql_run(&store->sql, error,
                        "INSERT INTO runs (run, state, raw_data) VALUES (?, ?, 'none')", "is", run,
                        state);
    return added;
}

/* Marks the runs that the last writer never ended, and those that it only announced. */
static bool take_over(struct log_store *store, struct error *error)
{
    const struct tally tally = store->tally = tally_read(store->path);
    log_store_skip_to(store, tally.last_written_run + 1);
    log_store_skip_to(store, log_files_last_rescued_run(store->path) + 1);
    return log_store_begin(store, error) &&
           sql_script(&store->sql, error,
                      "UPDATE runs SET state = 'interrupted' WHERE state = 'open'") &&
           add_empty_runs(store, tally.last_announced_run + 1, "interrupted", error) &&
           log_store_commit(store, error) &&
           sql_integer(&store->sql, error, &store->data_version, "PRAGMA data_version", "");
}

struct log_store *log_store_open(const char *path, enum log_absence absence, struct error *error)
{
    return log_store_open_as(path, absence, LOG_SOLE_WRITER, error);
}

struct log_store *log_store_open_as(const char *path, enum log_absence absence, enum log_role role,
                                    struct error *error)
{
    struct log_store *store = memory_new(1, sizeof *store);
    store->path = sql_full_path(path);
    store->lock.role = role;
    if (check_path(path, absence, error) &&
        log_lock_take(&store->lock, store->path, LOCK_PATIENCE_s, error) &&
        open_file(store, path, true, error) && take_over(store, error)) {
        log_store_fold(store);
        return store;
    }
    if (store->sql.is_malformed)
        error_set(error,
                  "%s is malformed, and is left as it is. Rename it, with its -wal file if it has "
                  "one, or choose another log with --db. Then \"tpar merge --db NEW OLD\" copies "
                  "the runs that can still be read",
                  path);
    sql_close(&store->sql);
    log_store_close(store);
    return NULL;
}

void log_store_pause(struct log_store *store)
{
    log_lock_pause(&store->lock);
    store->is_paused = true;
}

static bool is_as_it_was_left(struct log_store *store)
{
    struct error error;
    int64_t version;
    const struct tally tally = tally_read(store->path);
    return store->sql.db && memcmp(&tally, &store->tally, sizeof tally) == 0 &&
           sql_integer(&store->sql, &error, &version, "PRAGMA data_version", "") &&
           version == store->data_version;
}

static bool open_again(struct log_store *store, struct error *error)
{
    sql_close(&store->sql);
    if (check_path(store->path, LOG_MUST_EXIST, error) &&
        open_file(store, store->path, false, error) && take_over(store, error))
        return true;
    sql_close(&store->sql);
    return false;
}

bool log_store_resume(struct log_store *store, struct error *error)
{
    store->is_paused = !log_lock_take(&store->lock, store->path, LOCK_PATIENCE_s, error) ||
                       !(is_as_it_was_left(store) || open_again(store, error));
    if (store->is_paused)
        log_lock_pause(&store->lock);
    return !store->is_paused;
}

void log_store_close(struct log_store *store)
{
    if (!store)
        return;
    struct error error;
    if ((!store->is_paused || log_store_resume(store, &error)) && store->sql.db) {
        /* SQLite does this only for the last to close, and people copy a log without its WAL. */
        if (log_store_check(store, &error) && log_watch_fold(&store->watch, FOLD_AFTER_READERS))
            sqlite3_db_config(store->sql.db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
        else
            log_store_let_go(store);
    }
    sql_close(&store->sql);
    log_watch_free(&store->watch);
    log_lock_release(&store->lock);
    free(store->path);
    free(store);
}

const char *log_store_path(const struct log_store *store)
{
    return store->path;
}

struct sql *log_store_sql(struct log_store *store)
{
    return &store->sql;
}

int64_t log_store_next_run(const struct log_store *store)
{
    return store->next_run;
}

void log_store_skip_to(struct log_store *store, int64_t next_run)
{
    if (next_run > store->next_run)
        store->next_run = next_run;
}

static int64_t wal_bytes(const struct log_store *store)
{
    struct stat wal;
    const char *path = sqlite3_filename_wal(sqlite3_db_filename(store->sql.db, "main"));
    return stat(path, &wal) == 0 ? wal.st_size : -1;
}

struct log_space log_store_space(const struct log_store *store)
{
    struct statvfs disk;
    return (struct log_space){
        statvfs(store->path, &disk) == 0 ? (int64_t)(disk.f_bavail * disk.f_frsize) : -1,
        store->sql.db ? wal_bytes(store) : -1,
    };
}

bool log_store_check(struct log_store *store, struct error *error)
{
    if (!log_watch_check(&store->watch, error))
        return false;
    struct error ignored; /* The runs are safe without the lock. */
    log_lock_take(&store->lock, store->path, 0, &ignored);
    return true;
}

bool log_store_fold(struct log_store *store)
{
    return log_watch_fold(&store->watch, FOLD_AT_ONCE);
}

void log_store_let_go(struct log_store *store)
{
    log_watch_let_go(&store->watch);
    store->is_malformed |= store->sql.is_malformed;
    sql_close(&store->sql);
}

bool log_store_take_back(struct log_store *store)
{
    struct error error;
    if (!log_lock_take(&store->lock, store->path, 0, &error) || store->is_malformed ||
        !log_watch_is_back(&store->watch))
        return false;
    if (open_file(store, store->path, true, &error))
        return true;
    store->is_malformed = store->sql.is_malformed;
    sql_close(&store->sql);
    return false;
}

bool log_store_begin(struct log_store *store, struct error *error)
{
    return log_watch_begin(&store->watch, error);
}

bool log_store_commit(struct log_store *store, struct error *error)
{
    int64_t next_run;
    if (!find_next_run(store, &next_run, error) || !log_watch_commit(&store->watch, error))
        return false;
    store->next_run = next_run;
    if (wal_bytes(store) > FOLD_BYTES)
        log_store_fold(store);
    return true;
}

void log_store_rollback(struct log_store *store)
{
    /* After some failures SQLite has rolled back already. */
    if (!sqlite3_get_autocommit(store->sql.db))
        sqlite3_exec(store->sql.db, "ROLLBACK", NULL, NULL, NULL);
}

bool log_store_add_lost_runs(struct log_store *store, int64_t next_run, struct error *error)
{
    return add_empty_runs(store, next_run, "lost", error);
}
