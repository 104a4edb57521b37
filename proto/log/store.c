#include "proto/log/store.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "proto/clock.h"
#include "proto/log/files.h"
#include "proto/log/format.h"
#include "proto/log/lock.h"
#include "proto/log/tally.h"
#include "proto/log/watch.h"
#include "proto/memory.h"

enum {
    FOLD_BYTES = 8 << 20
};

struct log_store {
    char *path;
    struct sql sql; /* Closed while the log is let go. */
    struct log_lock lock;
    struct log_watch watch;
    int64_t next_run;
    bool is_malformed;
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

/* Changes the file only once it is known to be a sound log, and ours alone. */
static bool open_file(struct log_store *store, const char *path, struct error *error)
{
    struct sql *sql = &store->sql;
    int64_t format;
    if (!log_lock_take(&store->lock, store->path, error) || !sql_open(sql, path, "mode=rwc", error))
        return false;
    sqlite3_db_config(sql->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    log_watch_spare_orphan(store->path);
    return format_identify(sql, &format, error) && format_check(sql, error) &&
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
    const struct tally tally = tally_read(store->path);
    log_store_skip_to(store, tally.last_written_run + 1);
    log_store_skip_to(store, log_files_last_rescued_run(store->path) + 1);
    return log_store_begin(store, error) &&
           sql_script(&store->sql, error,
                      "UPDATE runs SET state = 'interrupted' WHERE state = 'open'") &&
           add_empty_runs(store, tally.last_announced_run + 1, "interrupted", error) &&
           log_store_commit(store, error);
}

struct log_store *log_store_open(const char *path, enum log_absence absence, struct error *error)
{
    struct log_store *store = memory_new(1, sizeof *store);
    store->path = sql_full_path(path);
    if (check_path(path, absence, error) && open_file(store, path, error) &&
        take_over(store, error)) {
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

void log_store_close(struct log_store *store)
{
    if (!store)
        return;
    if (store->sql.db) {
        struct error error;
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
    log_lock_take(&store->lock, store->path, &ignored);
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
    if (!log_lock_take(&store->lock, store->path, &error) || store->is_malformed ||
        !log_watch_is_back(&store->watch))
        return false;
    if (open_file(store, store->path, &error))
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

/* Runs with the same settings share a row. */
static bool add_settings(struct log_store *store, const json_t *settings, int64_t *id,
                         struct error *error)
{
    return sql_integer(&store->sql, error, id, "SELECT id FROM settings WHERE json = ?", "j",
                       settings) &&
           (*id > 0 ||
            sql_integer(&store->sql, error, id,
                        "INSERT INTO settings (json) VALUES (?) RETURNING id", "j", settings));
}

bool log_store_add_run(struct log_store *store, const struct run_header *header,
                       struct error *error)
{
    int64_t settings;
    json_auto_t *acquisition = acquisition_to_json(&header->acquisition);
    return add_settings(store, header->settings, &settings, error) &&
           sql_run(&store->sql, error,
                   "INSERT INTO runs (run, state, raw_data, started_s, shot_id, note, driver,"
                   " program_version, source, replayed_run, settings, acquisition)"
                   " VALUES (?, 'open', 'whole', ?, ?, ?, ?, ?, ?, nullif(?, 0), ?, ?)",
                   "idsssssiij", header->number, header->started_s, header->shot_id, header->note,
                   header->driver, TPAR_VERSION, header->source, header->replayed_run, settings,
                   acquisition);
}

bool log_store_add_block(struct log_store *store, const struct run_header *header,
                         const struct block *block, struct error *error)
{
    bool added = true;
    for (struct block rest = *block; added && rest.scan_count > 0;) {
        const struct block part = chunk_take(&rest, &header->acquisition);
        const struct chunk chunk = chunk_encode(&part);
        added = log_store_add_chunk(store, header->number, &chunk, error);
        free(chunk.bytes);
    }
    return added;
}

bool log_store_add_chunk(struct log_store *store, int64_t run, const struct chunk *chunk,
                         struct error *error)
{
    return sql_run(&store->sql, error,
                   "INSERT INTO chunks VALUES"
                   " (?1, (SELECT chunk_count FROM runs WHERE run = ?1), ?2, ?3, ?4)",
                   "iiib", run, (int64_t)chunk->first_scan, (int64_t)chunk->scan_count,
                   chunk->bytes, chunk->byte_count) &&
           sql_run(&store->sql, error,
                   "UPDATE runs SET chunk_count = chunk_count + 1, scan_count = scan_count + ?,"
                   " photon_count = photon_count + ?, raw_bytes = raw_bytes + ? WHERE run = ?",
                   "iiii", (int64_t)chunk->scan_count, (int64_t)chunk->photon_count,
                   (int64_t)chunk->byte_count, run);
}

bool log_store_add_gap(struct log_store *store, int64_t run, const struct run_gap *gap,
                       struct error *error)
{
    return sql_run(&store->sql, error, "INSERT INTO gaps VALUES (?, ?, ?, ?)", "iiis", run,
                   (int64_t)gap->first_scan, (int64_t)gap->end_scan, gap->cause) &&
           (strcmp(gap->cause, GAP_NOT_STORED) != 0 ||
            sql_run(&store->sql, error, "UPDATE runs SET raw_data = 'partial' WHERE run = ?", "i",
                    run));
}

static double number_or_nan(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* The arguments for the types "dddi": temperature_K, low_K, high_K and counts_used. */
#define TEMPERATURE_OF(result)                                                                     \
    number_or_nan(json_object_get(result, "temperature_K")),                                       \
        number_or_nan(json_array_get(json_object_get(result, "interval_K"), 0)),                   \
        number_or_nan(json_array_get(json_object_get(result, "interval_K"), 1)),                   \
        (int64_t)json_integer_value(json_object_get(result, "counts_used"))

bool log_store_add_estimate(struct log_store *store, int64_t run, double time_s,
                            const json_t *estimate, struct error *error)
{
    return sql_run(&store->sql, error, "INSERT INTO estimates VALUES (?, ?, ?, ?, ?, ?, ?)",
                   "iddddij", run, time_s, TEMPERATURE_OF(estimate),
                   json_object_get(estimate, "warnings"));
}

struct revision {
    int64_t run, number, settings;
    double time_s;
    const json_t *result, *curve;
};

static bool add_result(struct log_store *store, struct revision revision, struct error *error)
{
    const json_t *result = revision.result;
    return sql_run(&store->sql, error,
                   "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   "iisdddisjddsij", revision.run, revision.number,
                   json_string_value(json_object_get(result, "status")), TEMPERATURE_OF(result),
                   json_string_value(json_object_get(result, "model")),
                   json_object_get(result, "warnings"),
                   number_or_nan(json_object_get(result, "p_value")), revision.time_s, TPAR_VERSION,
                   revision.settings, result) &&
           (!revision.curve || sql_run(&store->sql, error, "INSERT INTO curves VALUES (?, ?, ?)",
                                       "iij", revision.run, revision.number, revision.curve));
}

bool log_store_end_run(struct log_store *store, int64_t run, double time_s, const json_t *result,
                       const json_t *curve, struct error *error)
{
    int64_t settings;
    return sql_integer(&store->sql, error, &settings,
                       "UPDATE runs SET state = 'complete', ended_s = ? WHERE run = ?"
                       " RETURNING settings",
                       "di", time_s, run) &&
           add_result(store, (struct revision){run, 0, settings, time_s, result, curve}, error);
}

bool log_store_label_run(struct log_store *store, int64_t run, const json_t *labels,
                         struct error *error)
{
    const char *shot_id = json_string_value(json_object_get(labels, "shot_id"));
    const char *note = json_string_value(json_object_get(labels, "note"));
    const json_t *parameters = json_object_get(labels, "parameters");
    return sql_run(&store->sql, error, "UPDATE runs SET shot_id = ?, note = ? WHERE run = ?", "ssi",
                   shot_id, note, run) &&
           sql_run(&store->sql, error,
                   "UPDATE results SET json = json_patch(json_set(json, '$.shot_id', ?,"
                   " '$.note', ?, '$.parameters', NULL), json_object('parameters', json(?)))"
                   " WHERE run = ? AND revision = 0",
                   "ssji", shot_id, note, json_object_size(parameters) ? parameters : NULL, run);
}

bool log_store_add_revision(struct log_store *store, int64_t run, const json_t *settings,
                            const json_t *result, const json_t *curve, int64_t *revision,
                            struct error *error)
{
    int64_t id;
    return add_settings(store, settings, &id, error) &&
           sql_integer(&store->sql, error, revision,
                       "SELECT ifnull(max(revision), 0) + 1 FROM results WHERE run = ?", "i",
                       run) &&
           add_result(store, (struct revision){run, *revision, id, clock_wall_s(), result, curve},
                      error);
}

bool log_store_add_lost_runs(struct log_store *store, int64_t next_run, struct error *error)
{
    return add_empty_runs(store, next_run, "lost", error);
}

bool log_store_prune(struct log_store *store, int64_t run, struct error *error)
{
    return sql_run(&store->sql, error, "DELETE FROM chunks WHERE run = ?", "i", run) &&
           sql_run(&store->sql, error,
                   "UPDATE runs SET raw_data = 'pruned', raw_bytes = 0, chunk_count = 0"
                   " WHERE run = ? AND raw_bytes > 0",
                   "i", run);
}

bool log_store_limit_raw_data(struct log_store *store, int64_t limit_bytes, struct error *error)
{
    json_auto_t *excess = sql_rows(
        &store->sql, error,
        "SELECT run FROM (SELECT run, sum(raw_bytes) OVER (ORDER BY run DESC) AS bytes_from_here"
        " FROM runs WHERE raw_bytes > 0) WHERE bytes_from_here > ? AND run <"
        " (SELECT run FROM runs WHERE state = 'complete' ORDER BY run DESC LIMIT 1)",
        "i", limit_bytes);
    bool pruned = excess;
    for (size_t i = 0; pruned && i < json_array_size(excess); i++)
        pruned = log_store_prune(
            store, json_integer_value(json_object_get(json_array_get(excess, i), "run")), error);
    return pruned;
}

bool log_store_shrink(struct log_store *store, struct error *error)
{
    return sql_script(&store->sql, error, "PRAGMA incremental_vacuum");
}
