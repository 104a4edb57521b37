#include "proto/log/merge.h"

#include "proto/log/files.h"
#include "proto/memory.h"

struct merge {
    struct log_store *store;
    struct sql *target, source;
    int64_t source_run, target_run;
};

/* Rows that a query takes from the source's run ?1, for the target's run ?2, and the change that
 * each of them makes there. */
struct transfer {
    const char *query, *change;
};

#define RENUMBERED(json, also)                                                                     \
    "iif(?1 = ?2 OR NOT json_valid(" json "), " json ", json_set(" json ", '$.run', ?2" also "))"
#define SETTINGS_TEXT(table) "(SELECT json FROM settings WHERE id = " table ".settings)"

static const struct transfer settings = {
    "SELECT json, ?2 FROM settings WHERE id IN"
    " (SELECT settings FROM runs WHERE run = ?1 UNION SELECT settings FROM results WHERE run = ?1)",
    "INSERT OR IGNORE INTO settings (json) VALUES (?)"};

/* It replaces a row that only holds the number's place. Chunks count themselves as they come. */
static const struct transfer header = {
    "SELECT ?2, state, iif(raw_data = 'pruned', raw_data, 'none'), started_s, ended_s, shot_id,"
    " note, driver, program_version, source, replayed_run, " SETTINGS_TEXT(
        "runs") ", acquisition,"
                " iif(raw_data = 'pruned', scan_count, 0), iif(raw_data = 'pruned', photon_count, "
                "0)"
                " FROM runs WHERE run = ?1",
    "INSERT OR REPLACE INTO runs SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11,"
    " (SELECT id FROM settings WHERE json = ?12), ?13, ?14, ?15, 0, 0"
    " WHERE NOT EXISTS (SELECT * FROM runs WHERE run = ?1 AND (started_s IS NOT NULL OR ?4 IS "
    "NULL))"};

static const struct transfer contents[] = {
    /* The copy that went on longer has the later labels. */
    {"SELECT ?2, state, ended_s, shot_id, note, scan_count FROM runs WHERE run = ?1",
     "UPDATE runs SET state = ?2, ended_s = ?3, shot_id = ?4, note = ?5"
     " WHERE run = ?1 AND state != 'complete' AND (?2 = 'complete' OR ?6 > scan_count)"},

    /* Each log may have made refits of its own under one revision, so a result is known by its
     * time. */
    {"SELECT ?2, revision, status, temperature_K, low_K, high_K, counts_used, model, warnings,"
     " p_value, time_s, program_version, " SETTINGS_TEXT("results") ", " RENUMBERED(
         "json", ", '$.original_run', ?1") " FROM results WHERE run = ?1 ORDER BY revision",
     "INSERT INTO results SELECT ?1,"
     " (SELECT iif(total(revision = ?2), max(revision) + 1, ?2) FROM results WHERE run = ?1),"
     " ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, (SELECT id FROM settings WHERE json = ?13), ?14"
     " WHERE NOT EXISTS (SELECT * FROM results WHERE run = ?1 AND time_s IS ?11)"},
    {"SELECT ?2, time_s, " RENUMBERED(
         "curves.json", "") " FROM curves JOIN results USING (run, revision) WHERE run = ?1",
     "INSERT OR IGNORE INTO curves SELECT run, revision, ?3 FROM results"
     " WHERE run = ?1 AND time_s IS ?2"},
    {"SELECT ?2, time_s, temperature_K, low_K, high_K, counts_used, warnings FROM estimates"
     " WHERE run = ?1 ORDER BY rowid",
     "INSERT INTO estimates SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7"
     " WHERE NOT EXISTS (SELECT * FROM temp.estimated WHERE time_s = ?2)"},
};

/* A gap is known by its end, since its start moves as it is filled. */
static const struct transfer gaps = {
    "SELECT ?2, first_scan, end_scan, cause FROM gaps WHERE run = ?1",
    "INSERT INTO gaps SELECT ?1, ?2, ?3, ?4"
    " WHERE NOT EXISTS (SELECT * FROM gaps WHERE run = ?1 AND end_scan = ?3 AND cause = ?4)"};

static const struct transfer raw_data_state = {
    "SELECT ?2, raw_data, scan_count FROM runs WHERE run = ?1",
    "UPDATE runs SET raw_data = CASE WHEN chunk_count = 0 AND (?3 = 0 OR ?2 = 'pruned') THEN ?2"
    " WHEN scan_count < ?3 OR EXISTS (SELECT * FROM gaps WHERE run = ?1"
    " AND cause = '" GAP_NOT_STORED "') THEN 'partial' ELSE 'whole' END"
    " WHERE run = ?1 AND raw_data != 'pruned'"};

static bool transfer(struct merge *merge, const struct transfer *what, struct error *error)
{
    sqlite3_stmt *rows =
        sql_query(&merge->source, error, what->query, "ii", merge->source_run, merge->target_run);
    return sql_run_for_each(merge->target, error, what->change, &merge->source, rows);
}

static bool change_run(struct merge *merge, const char *change, struct error *error)
{
    return sql_run(merge->target, error, change, "i", merge->target_run);
}

static bool copy_chunk(struct merge *merge, sqlite3_stmt *row, struct error *error)
{
    const int64_t first_scan = sqlite3_column_int64(row, 0);
    int64_t is_new;
    if (!sql_integer(merge->target, error, &is_new,
                     "SELECT raw_data != 'pruned' AND ?2 NOT IN temp.chunked FROM runs"
                     " WHERE run = ?1",
                     "ii", merge->target_run, first_scan))
        return false;
    if (!is_new)
        return true;
    struct chunk chunk = {first_scan, sqlite3_column_int64(row, 1),
                          .bytes = (uint8_t *)sqlite3_column_blob(row, 2),
                          .byte_count = sqlite3_column_bytes(row, 2)};
    /* A damaged one is copied as it is, for tpar check to report. */
    struct block_buffer buffer = {0};
    struct error damage;
    if (chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &damage))
        chunk.photon_count = buffer.block.photon_count;
    block_buffer_free(&buffer);
    return log_store_add_chunk(merge->store, merge->target_run, &chunk, error);
}

static bool copy_chunks(struct merge *merge, struct error *error)
{
    sqlite3_stmt *rows =
        sql_query(&merge->source, error,
                  "SELECT first_scan, scan_count, data FROM chunks WHERE run = ? ORDER BY chunk",
                  "i", merge->source_run);
    bool is_copied = rows;
    while (is_copied && sqlite3_step(rows) == SQLITE_ROW)
        is_copied = copy_chunk(merge, rows, error);
    return (sqlite3_reset(rows) == SQLITE_OK || sql_fail(&merge->source, error)) && is_copied;
}

/* By way of negative numbers, since no two may be equal even for a moment. */
static bool sort_chunks(struct merge *merge, struct error *error)
{
    return change_run(merge,
                      "UPDATE chunks SET chunk = -place FROM (SELECT chunk AS old, row_number()"
                      " OVER (ORDER BY first_scan) AS place FROM chunks WHERE run = ?1)"
                      " WHERE run = ?1 AND chunk = old AND old != place - 1",
                      error) &&
           change_run(merge, "UPDATE chunks SET chunk = -chunk - 1 WHERE run = ? AND chunk < 0",
                      error);
}

/* What one log could not keep, the other may have: always from the start of the gap. */
static bool shorten_gaps(struct merge *merge, struct error *error)
{
    return change_run(merge,
                      "UPDATE gaps SET first_scan = ifnull((SELECT max(first_scan + scan_count)"
                      " FROM chunks WHERE run = ?1 AND first_scan >= gaps.first_scan"
                      " AND first_scan < gaps.end_scan), first_scan)"
                      " WHERE run = ?1 AND cause = '" GAP_NOT_STORED "'",
                      error) &&
           change_run(merge,
                      "DELETE FROM gaps WHERE run = ? AND cause = '" GAP_NOT_STORED
                      "' AND first_scan >= end_scan",
                      error);
}

static bool note_what_is_there(struct merge *merge, struct error *error)
{
    return sql_script(merge->target, error,
                      "DELETE FROM temp.estimated; DELETE FROM temp.chunked") &&
           change_run(merge,
                      "INSERT OR IGNORE INTO temp.estimated SELECT time_s FROM estimates"
                      " WHERE run = ?",
                      error) &&
           change_run(merge,
                      "INSERT OR IGNORE INTO temp.chunked SELECT first_scan FROM chunks"
                      " WHERE run = ?",
                      error);
}

/* Two logs have the same run if it began at the same time, with the same settings and clocks. */
static const struct transfer twin = {
    "SELECT ?1, started_s, driver, source, acquisition, " SETTINGS_TEXT(
        "runs") ", ?2"
                " FROM runs WHERE run = ?1",
    "INSERT INTO temp.twins SELECT run FROM temp.starts JOIN runs USING (run)"
    " WHERE starts.started_s = ?2 AND driver IS ?3 AND source IS ?4 AND acquisition IS ?5"
    " AND " SETTINGS_TEXT("runs") " IS ?6 ORDER BY run != ?1 LIMIT 1"};

static bool choose_number(struct merge *merge, enum merge_change *change, struct error *error)
{
    int64_t has_start, holder;
    if (!sql_script(merge->target, error, "DELETE FROM temp.twins") ||
        !transfer(merge, &twin, error) ||
        !sql_integer(merge->target, error, &merge->target_run, "SELECT run FROM temp.twins", "") ||
        !sql_integer(&merge->source, error, &has_start,
                     "SELECT started_s IS NOT NULL FROM runs WHERE run = ?", "i",
                     merge->source_run) ||
        !sql_integer(merge->target, error, &holder,
                     "SELECT run FROM runs WHERE run = ? AND (started_s IS NOT NULL OR NOT ?)",
                     "ii", merge->source_run, has_start))
        return false;
    *change = merge->target_run || (holder && !has_start) ? MERGE_PRESENT : MERGE_ADDED;
    if (!merge->target_run)
        merge->target_run =
            holder && has_start ? log_store_next_run(merge->store) : merge->source_run;
    return true;
}

static bool copy_run(struct merge *merge, enum merge_change *change, struct error *error)
{
    if (!choose_number(merge, change, error) || !note_what_is_there(merge, error))
        return false;
    const int64_t change_count = sqlite3_total_changes64(merge->target->db);
    if (!transfer(merge, &settings, error) || !transfer(merge, &header, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(contents); i++)
        if (!transfer(merge, &contents[i], error))
            return false;
    if (!copy_chunks(merge, error))
        return false;
    if (*change == MERGE_PRESENT) {
        if (sqlite3_total_changes64(merge->target->db) == change_count)
            return true;
        *change = MERGE_COMPLETED;
    }
    return sort_chunks(merge, error) && transfer(merge, &gaps, error) &&
           shorten_gaps(merge, error) && transfer(merge, &raw_data_state, error);
}

/* The source may have a writer, so a run is read in one transaction. */
static bool merge_run(struct merge *merge, enum merge_change *change, struct error *error)
{
    const bool is_merged = sql_script(&merge->source, error, "BEGIN") &&
                           log_store_begin(merge->store, error) && copy_run(merge, change, error) &&
                           log_store_commit(merge->store, error);
    log_store_rollback(merge->store);
    sqlite3_exec(merge->source.db, "ROLLBACK", NULL, NULL, NULL);
    if (!is_merged)
        error_prefix(error, "run %lld", (long long)merge->source_run);
    return is_merged;
}

static bool open_source(struct sql *source, const char *path, struct error *error)
{
    if (log_file_open(source, path, error))
        return true;
    if (!source->is_malformed)
        return false;
    sql_close(source);
    return log_file_open_malformed(source, path, error);
}

static bool find_run_after(struct sql *source, int64_t *run, struct error *error)
{
    return sql_integer(source, error, run, "SELECT min(run) FROM runs WHERE run > ?", "i", *run);
}

/* Step by step, as the end of a malformed file may be missing. */
static int64_t find_last_run(struct sql *source)
{
    struct error error;
    int64_t last_run = 0;
    for (int64_t run = 0; find_run_after(source, &run, &error) && run > 0;)
        last_run = run;
    return last_run;
}

bool log_merge_survey(const char *source_path, int64_t *last_run, struct error *error)
{
    struct sql source;
    const bool is_log = open_source(&source, source_path, error);
    const int64_t run = is_log ? find_last_run(&source) : 0;
    if (run > *last_run)
        *last_run = run;
    sql_close(&source);
    return is_log;
}

/* The log has no index by time, nor within a run. */
static bool make_indexes(struct sql *target, struct error *error)
{
    return sql_script(target, error,
                      "CREATE TEMP TABLE IF NOT EXISTS twins (run);"
                      "CREATE TEMP TABLE IF NOT EXISTS estimated (time_s PRIMARY KEY);"
                      "CREATE TEMP TABLE IF NOT EXISTS chunked (first_scan INTEGER PRIMARY KEY);"
                      "CREATE TEMP TABLE IF NOT EXISTS starts (started_s REAL, run INTEGER,"
                      " PRIMARY KEY (started_s, run));"
                      "INSERT OR IGNORE INTO temp.starts SELECT started_s, run FROM runs"
                      " WHERE started_s IS NOT NULL");
}

static bool report_failure(struct merge_listener listener, const struct error *error)
{
    if (listener.failed)
        listener.failed(listener.context, error);
    return false;
}

static bool merge_runs(struct merge *merge, struct merge_listener listener)
{
    struct error error;
    bool is_whole = true;
    log_store_skip_to(merge->store, find_last_run(&merge->source) + 1);
    while (find_run_after(&merge->source, &merge->source_run, &error)) {
        if (merge->source_run == 0)
            return is_whole;
        enum merge_change change;
        if (!merge_run(merge, &change, &error))
            is_whole = report_failure(listener, &error);
        else if (listener.merged)
            listener.merged(listener.context, merge->source_run, merge->target_run, change);
    }
    return report_failure(listener, &error);
}

bool log_merge(struct log_store *target, const char *source_path, struct merge_listener listener)
{
    struct error error;
    struct merge merge = {target, log_store_sql(target)};
    const bool is_whole =
        open_source(&merge.source, source_path, &error) && make_indexes(merge.target, &error)
            ? merge_runs(&merge, listener)
            : report_failure(listener, &error);
    sql_close(&merge.source);
    return is_whole;
}
