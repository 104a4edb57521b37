#include "proto/log/reader.h"

#include <stdlib.h>
#include <string.h>

#include "proto/log/chunk.h"
#include "proto/log/files.h"
#include "proto/log/lock.h"
#include "proto/memory.h"
#include "proto/parameters.h"
#include "proto/text.h"
#include "proto/warnings.h"

struct log_reader {
    struct log_files files;
};

static struct log_reader *open_reader(const char *path, enum log_scope scope, struct error *error)
{
    struct log_reader *reader = memory_new(1, sizeof *reader);
    if (log_files_open(&reader->files, path, scope, error))
        return reader;
    free(reader);
    return NULL;
}

struct log_reader *log_reader_open(const char *path, struct error *error)
{
    return open_reader(path, LOG_ALONE, error);
}

struct log_reader *log_reader_open_with_rescues(const char *path, struct error *error)
{
    return open_reader(path, LOG_WITH_RESCUES, error);
}

void log_reader_close(struct log_reader *reader)
{
    if (reader)
        log_files_close(&reader->files);
    free(reader);
}

static struct sql *holder(const struct log_reader *reader, int64_t run)
{
    return log_files_holder(&reader->files, run);
}

static int64_t run_of(const json_t *row)
{
    return json_integer_value(json_object_get(row, "run"));
}

/* Takes over a file's `rows`, and sorts those of the runs that it answers for into `all`. Both are
 * in order of run, times `direction`. */
static void gather(const struct log_reader *reader, const struct sql *file, json_t *rows,
                   int direction, json_t *all)
{
    size_t index, place = 0;
    json_t *row;
    json_array_foreach (rows, index, row) {
        if (holder(reader, run_of(row)) != file)
            continue;
        while (place < json_array_size(all) &&
               direction * run_of(json_array_get(all, place)) < direction * run_of(row))
            place++;
        json_array_insert(all, place, row);
    }
    json_decref(rows);
}

/* The rows of a query that has the column "run", and is in its order, from all files. */
static json_t *rows_of_all(struct log_reader *reader, const char *query, struct error *error)
{
    json_auto_t *all = json_array();
    for (size_t i = 0; i < reader->files.count; i++) {
        json_t *rows = sql_rows(&reader->files.each[i], error, query, "");
        if (!rows)
            return NULL;
        gather(reader, &reader->files.each[i], rows, 1, all);
    }
    return json_incref(all);
}

/* The number of the revision that parameter 1 asks for, of the run in `runs`. */
#define CHOSEN_REVISION                                                                            \
    "CASE ?1 WHEN -1 THEN (SELECT min(revision) FROM results WHERE run = runs.run)"                \
    " WHEN -2 THEN (SELECT max(revision) FROM results WHERE run = runs.run) ELSE ?1 END"

#define LIST_RUNS(condition, order)                                                                \
    "SELECT results.json AS result_json, runs.run, shot_id, note, started_s, ended_s, driver,"     \
    " runs.program_version, source, replayed_run,"                                                 \
    " iif(state = 'open' AND NOT ?2, 'interrupted', state) AS state,"                              \
    " raw_data, scan_count, photon_count, raw_bytes,"                                              \
    " (SELECT count(*) FROM gaps WHERE run = runs.run) AS gap_count, revision,"                    \
    " (SELECT max(revision) FROM results WHERE run = runs.run) AS latest_revision,"                \
    " iif(revision IS NULL, (SELECT json ->> '$.\"" PARAMETERS_KEY "\"' FROM settings"             \
    " WHERE id = runs.settings AND json_valid(json)), NULL) AS first_parameters"                   \
    " FROM runs LEFT JOIN results ON results.run = runs.run AND revision = " CHOSEN_REVISION       \
    " WHERE runs.run BETWEEN ?3 AND ?4 AND " condition " ORDER BY runs.run " order " LIMIT ?6"

static bool has_text(const json_t *object, const char *key, const char *text)
{
    const char *value = json_string_value(json_object_get(object, key));
    return value && strcmp(value, text) == 0;
}

static json_t *missing_result(const json_t *row)
{
    const bool is_interrupted = has_text(row, "state", "interrupted");
    const char *status = "no_result";
    if (is_interrupted)
        status = "interrupted";
    else if (has_text(row, "state", "open"))
        status = "in_progress";
    else if (has_text(row, "state", "lost"))
        status = "not_stored";
    return json_pack("{ss sn sn si sn s[s*]}", "status", status, "temperature_K", "interval_K",
                     "counts_used", 0, "model", "warnings", is_interrupted ? status : NULL);
}

static json_t *result_of_row(json_t *row)
{
    json_t *result = json_object_get(row, "result");
    result = json_is_object(result) ? json_incref(result) : missing_result(row);
    json_object_del(row, "result");
    struct error damage;
    json_auto_t *first =
        parameters_from_text(json_string_value(json_object_get(row, "first_parameters")), &damage);
    if (json_object_size(first) > 0)
        parameters_put(result, first);
    json_object_del(row, "first_parameters");
    json_object_update(result, row);
    warnings_set_doubtful(result);
    if (has_text(row, "driver", "file") && !json_object_get(result, "file") &&
        json_is_string(json_object_get(row, "source")))
        json_object_set(result, "file", json_object_get(row, "source"));
    json_object_set_new(
        result, "stored",
        json_boolean(has_text(row, "state", "complete") && !has_text(row, "raw_data", "partial")));
    return result;
}

void log_mark_rescued(json_t *result, const char *rescue_path)
{
    const char *earlier = json_string_value(json_object_get(result, "message"));
    struct error notice;
    error_set(&notice, "This run is not in the log but in the rescue file %s.%s%s", rescue_path,
              earlier ? " " : "", earlier ? earlier : "");
    json_object_set_new(result, "message", text_to_json(notice.message));
    json_object_set_new(result, "rescue_file", text_to_json(rescue_path));
    json_object_set_new(result, "stored", json_false());
}

static json_t *list_file(struct log_reader *reader, struct sql *file, const struct log_page *page,
                         int64_t revision, struct error *error)
{
    static const char *const queries[2][2] = {
        {LIST_RUNS("?5 IS NULL", "ASC"), LIST_RUNS("?5 IS NULL", "DESC")},
        {LIST_RUNS("shot_id = ?5", "ASC"), LIST_RUNS("shot_id = ?5", "DESC")},
    };
    const int64_t has_writer = log_lock_is_held(sqlite3_db_filename(file->db, "main"));
    json_t *rows =
        sql_rows(file, error, queries[page->shot_id != NULL][page->newest_first], "iiiisi",
                 revision, has_writer, page->first_run, page->last_run ? page->last_run : INT64_MAX,
                 page->shot_id, page->limit ? page->limit : (int64_t)-1);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *result = result_of_row(json_array_get(rows, i));
        if (log_files_is_rescue(&reader->files, file))
            log_mark_rescued(result, file->path);
        json_array_set_new(rows, i, result);
    }
    return rows;
}

json_t *log_reader_list(struct log_reader *reader, const struct log_page *page, int64_t revision,
                        struct error *error)
{
    json_auto_t *all = json_array();
    bool is_read = false; /* A log that is malformed must not hide what was rescued from it. */
    for (size_t i = 0; i < reader->files.count; i++) {
        struct sql *file = &reader->files.each[i];
        json_t *rows = list_file(reader, file, page, revision, error);
        is_read |= rows != NULL;
        gather(reader, file, rows, page->newest_first ? -1 : 1, all);
    }
    while (page->limit > 0 && json_array_size(all) > (size_t)page->limit)
        json_array_remove(all, json_array_size(all) - 1);
    return is_read ? json_incref(all) : NULL;
}

/* Takes over `rows`, which may be NULL after a failure. */
static json_t *row_of_run(const struct sql *file, json_t *rows, int64_t run, struct error *error)
{
    json_t *row = json_incref(json_array_get(rows, 0));
    if (rows && !row)
        error_set(error, "%s has no run %lld", file->path, (long long)run);
    json_decref(rows);
    return row;
}

json_t *log_reader_result(struct log_reader *reader, int64_t run, int64_t revision,
                          struct error *error)
{
    struct sql *file = holder(reader, run);
    const struct log_page page = {.first_run = run, .last_run = run, .limit = 1};
    return row_of_run(file, list_file(reader, file, &page, revision, error), run, error);
}

static bool add_shot_ids(struct log_reader *reader, struct sql *file, json_t *runs,
                         struct error *error)
{
    sqlite3_stmt *query =
        sql_query(file, error, "SELECT shot_id, run FROM runs WHERE shot_id IS NOT NULL", "");
    if (!query)
        return false;
    while (sqlite3_step(query) == SQLITE_ROW) {
        const char *shot_id = (const char *)sqlite3_column_text(query, 0);
        const int64_t run = sqlite3_column_int64(query, 1);
        if (run > json_integer_value(json_object_get(runs, shot_id)) && holder(reader, run) == file)
            json_object_set_new(runs, shot_id, json_integer(run));
    }
    return sqlite3_reset(query) == SQLITE_OK || sql_fail(file, error);
}

json_t *log_reader_shot_ids(struct log_reader *reader, struct error *error)
{
    json_auto_t *runs = json_object();
    for (size_t i = 0; i < reader->files.count; i++)
        if (!add_shot_ids(reader, &reader->files.each[i], runs, error))
            return NULL;
    return json_incref(runs);
}

json_t *log_reader_origins(struct log_reader *reader, struct error *error)
{
    return rows_of_all(
        reader,
        "SELECT run, json -> 'origin' AS origin_json FROM runs JOIN results USING (run)"
        " WHERE driver = 'file' AND revision = 0 AND origin_json IS NOT NULL ORDER BY run",
        error);
}

/* {"settings", "curve"} */
static json_t *read_revision(struct log_reader *reader, int64_t run, int64_t revision,
                             struct error *error)
{
    struct sql *file = holder(reader, run);
    json_t *rows = sql_rows(
        file, error,
        "SELECT ifnull(settings.json, '{}') AS settings_json, curves.json AS curve_json FROM runs"
        " LEFT JOIN results ON results.run = runs.run AND results.revision = " CHOSEN_REVISION
        " LEFT JOIN curves ON curves.run = runs.run AND curves.revision = results.revision"
        " LEFT JOIN settings ON id = ifnull(results.settings, runs.settings) WHERE runs.run = ?2",
        "ii", revision, run);
    json_auto_t *row = row_of_run(file, rows, run, error);
    if (!row || json_is_object(json_object_get(row, "settings")))
        return json_incref(row);
    error_set(error, "%s: the settings of run %lld are damaged", file->path, (long long)run);
    return NULL;
}

json_t *log_reader_settings(struct log_reader *reader, int64_t run, int64_t revision,
                            struct error *error)
{
    json_auto_t *row = read_revision(reader, run, revision, error);
    return json_incref(json_object_get(row, "settings"));
}

static json_t *read_estimates(struct log_reader *reader, int64_t run, struct error *error)
{
    json_t *rows =
        sql_rows(holder(reader, run), error,
                 "SELECT time_s, temperature_K, json_array(low_K, high_K) AS interval_K_json,"
                 " counts_used, warnings AS warnings_json"
                 " FROM (SELECT *, row_number() OVER (ORDER BY rowid) AS place,"
                 " count(*) OVER () AS total FROM estimates WHERE run = ?1)"
                 " WHERE (total - place) % ((total + ?2 - 1) / ?2) = 0 ORDER BY place",
                 "ii", run, (int64_t)LOG_MOST_ESTIMATES);
    for (size_t i = 0; i < json_array_size(rows); i++)
        warnings_set_doubtful(json_array_get(rows, i));
    return rows;
}

json_t *log_reader_gaps(struct log_reader *reader, int64_t run, struct error *error)
{
    return sql_rows(holder(reader, run), error,
                    "SELECT first_scan, end_scan, cause FROM gaps WHERE run = ? ORDER BY 1", "i",
                    run);
}

json_t *log_reader_details(struct log_reader *reader, int64_t run, int64_t revision,
                           struct error *error)
{
    json_t *details = read_revision(reader, run, revision, error);
    if (details &&
        !json_object_set_new(details, "result", log_reader_result(reader, run, revision, error)) &&
        !json_object_set_new(details, "estimates", read_estimates(reader, run, error)) &&
        !json_object_set_new(details, "gaps", log_reader_gaps(reader, run, error)))
        return details;
    json_decref(details);
    return NULL;
}

bool log_reader_raw(struct log_reader *reader, int64_t run, struct log_raw *raw,
                    struct error *error)
{
    struct sql *file = holder(reader, run);
    *raw = (struct log_raw){.file = file, .run = run};
    json_t *rows = sql_rows(
        file, error,
        "SELECT raw_data, chunk_count, acquisition AS acquisition_json FROM runs WHERE run = ?",
        "i", run);
    json_auto_t *row = row_of_run(file, rows, run, error);
    if (!row)
        return false;
    const int64_t chunk_count = json_integer_value(json_object_get(row, "chunk_count"));
    if (chunk_count <= 0)
        error_set(error, has_text(row, "raw_data", "pruned") ? "its raw data has been pruned"
                                                             : "none of its raw data was stored");
    else if (acquisition_from_json(json_object_get(row, "acquisition"), &raw->acquisition, error))
        raw->chunk_count = chunk_count;
    if (raw->chunk_count == 0)
        error_prefix(error, "%s: run %lld", file->path, (long long)run);
    return raw->chunk_count > 0;
}

bool log_raw_remains(const struct log_raw *raw)
{
    return raw->next_chunk < raw->chunk_count;
}

static bool read_chunk(struct log_raw *raw, int64_t chunk, struct error *error)
{
    struct sql *sql = raw->file;
    sqlite3_stmt *query = sql_query(
        sql, error, "SELECT chunk, data FROM chunks WHERE run = ? AND chunk >= ? ORDER BY chunk",
        "ii", raw->run, chunk);
    const int code = query ? sqlite3_step(query) : SQLITE_ERROR;
    bool is_read = false;
    if (code == SQLITE_ROW && sqlite3_column_int64(query, 0) == chunk) {
        const uint8_t *bytes = sqlite3_column_blob(query, 1);
        is_read = chunk_decode(bytes, sqlite3_column_bytes(query, 1), &raw->buffer, error);
    } else if (code == SQLITE_ROW || code == SQLITE_DONE) {
        error_set(error, "it is missing");
        const int64_t found = code == SQLITE_ROW ? sqlite3_column_int64(query, 0) : INT64_MAX;
        raw->next_chunk = found > chunk ? found : chunk + 1;
    } else {
        error_set(error, "%s", sqlite3_errmsg(sql->db));
    }
    sqlite3_reset(query);
    return is_read;
}

bool log_raw_next(struct log_raw *raw, struct error *error)
{
    const int64_t chunk = raw->next_chunk++;
    const struct block *block = &raw->buffer.block;
    if (read_chunk(raw, chunk, error)) {
        if (block->first_scan >= raw->end_scan && block_suits(block, &raw->acquisition)) {
            raw->end_scan = block_end_scan(block);
            return true;
        }
        error_set(error, "it is out of order, or from another run");
    }
    block_buffer_clear(&raw->buffer);
    error_prefix(error, "%s: run %lld: chunk %lld of its raw data is damaged", raw->file->path,
                 (long long)raw->run, (long long)chunk);
    return false;
}

void log_raw_free(struct log_raw *raw)
{
    block_buffer_free(&raw->buffer);
    *raw = (struct log_raw){0};
}

bool log_reader_check_file(struct log_reader *reader, struct error *error)
{
    struct sql *file = reader->files.each;
    json_auto_t *rows = sql_rows(file, error, "PRAGMA integrity_check(1)", "");
    const json_t *row = json_array_get(rows, 0);
    return rows && (has_text(row, "integrity_check", "ok") ||
                    FAIL(error, "%s is damaged: %s", file->path,
                         json_string_value(json_object_get(row, "integrity_check"))));
}
