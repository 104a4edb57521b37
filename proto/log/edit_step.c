#include "proto/log/edit_step.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* What the log has under a number. */
struct row {
    bool is_there, has_start, is_ours, is_open, is_complete, is_pruned;
    int64_t chunk_count;
};

static bool read_row(const struct edit *edit, struct sql *sql, struct row *row, struct error *error)
{
    sqlite3_stmt *query =
        sql_query(sql, error,
                  "SELECT started_s IS NOT NULL, started_s IS ?, state = 'open',"
                  " state = 'complete', raw_data = 'pruned', chunk_count FROM runs WHERE run = ?",
                  "di", edit->time_s, edit->run);
    *row = (struct row){0};
    if (query && sqlite3_step(query) == SQLITE_ROW)
        *row = (struct row){true,
                            sqlite3_column_int(query, 0),
                            sqlite3_column_int(query, 1),
                            sqlite3_column_int(query, 2),
                            sqlite3_column_int(query, 3),
                            sqlite3_column_int(query, 4),
                            sqlite3_column_int64(query, 5)};
    return query && (sqlite3_reset(query) == SQLITE_OK || sql_fail(sql, error));
}

static bool refuse(const struct edit *edit, const struct sql *sql, const char *cause,
                   struct error *error)
{
    return FAIL(error, "%s: run %lld %s", sql->path, (long long)edit->run, cause);
}

static bool read_ended_row(const struct edit *edit, struct sql *sql, struct row *row,
                           struct error *error)
{
    return read_row(edit, sql, row, error) &&
           (row->is_there || refuse(edit, sql, "is not there", error)) &&
           (!row->is_open || refuse(edit, sql, "is still being recorded", error));
}

static bool open_run(const struct edit *edit, struct log_store *store, const struct row *row,
                     struct error *error)
{
    struct sql *sql = log_store_sql(store);
    if (row->is_pruned)
        return refuse(edit, sql, "was pruned before all of it was stored", error);
    /* A daemon that finds it interrupted takes it for a watched file's, and unlabels it. */
    if (row->is_ours)
        return row->is_open || (sql_run(sql, error, "UPDATE runs SET state = 'open' WHERE run = ?",
                                        "i", edit->run) &&
                                log_store_label_run(store, edit->run, edit->head, error));
    if (row->has_start)
        return refuse(edit, sql, "is another", error);
    /* A later run that was written first has marked the number as lost. */
    struct run_header header = edit->header;
    header.number = edit->run;
    return sql_run(sql, error, "DELETE FROM runs WHERE run = ?", "i", edit->run) &&
           log_store_add_run(store, &header, error);
}

static bool add_run(struct edit *edit, struct log_store *store, int64_t most_bytes,
                    struct error *error)
{
    struct row row;
    if (!read_row(edit, log_store_sql(store), &row, error))
        return false;
    edit->is_done = row.is_ours && row.is_complete;
    if (edit->is_done)
        return true;
    bool is_added = open_run(edit, store, &row, error);
    size_t index = (size_t)row.chunk_count;
    const int64_t start = edit_chunk_offset(edit, index);
    for (int64_t offset = start;
         is_added && index < json_array_size(edit->chunks) && offset - start < most_bytes;
         index++) {
        struct chunk chunk;
        is_added = edit_read_chunk(edit, index, &offset, &chunk, error) &&
                   log_store_add_chunk(store, edit->run, &chunk, error);
        free(chunk.bytes);
    }
    edit->is_done = index >= json_array_size(edit->chunks);
    return is_added && (!edit->is_done || log_store_end_run(store, edit->run, edit->time_s,
                                                            edit->result, edit->curve, error));
}

static bool add_revision(struct edit *edit, struct log_store *store, struct error *error)
{
    struct sql *sql = log_store_sql(store);
    struct row row;
    edit->is_done = true;
    if (!sql_integer(sql, error, &edit->revision,
                     "SELECT revision FROM results WHERE run = ? AND time_s = ? AND revision > 0",
                     "id", edit->run, edit->time_s))
        return false;
    /* The refit may have read only part of a run that was pruned meanwhile. */
    return edit->revision > 0 ||
           (read_ended_row(edit, sql, &row, error) &&
            (!row.is_pruned || refuse(edit, sql, "has been pruned", error)) &&
            log_store_add_revision(store, edit->run, edit->time_s, edit->settings, edit->result,
                                   edit->curve, &edit->revision, error));
}

static bool prune(struct edit *edit, struct log_store *store, int64_t most_bytes,
                  struct error *error)
{
    struct row row;
    return read_ended_row(edit, log_store_sql(store), &row, error) &&
           log_store_prune(store, edit->run, most_bytes, &edit->is_done, error);
}

static bool write_step(struct edit *edit, struct log_store *store, int64_t most_bytes,
                       struct error *error)
{
    switch (edit->kind) {
    case EDIT_ADD_RUN:
        return add_run(edit, store, most_bytes, error);
    case EDIT_ADD_REVISION:
        return add_revision(edit, store, error);
    case EDIT_PRUNE:
        return prune(edit, store, most_bytes, error);
    case EDIT_SHRINK:
        return log_store_shrink(store, most_bytes, &edit->is_done, error);
    case EDIT_NOTHING:
        break;
    }
    edit->is_done = true;
    return true;
}

bool edit_step(struct edit *edit, struct log_store *store, int64_t most_bytes, struct error *error)
{
    if (edit_lacks_number(edit))
        return !edit->is_repeated ||
               sql_integer(log_store_sql(store), error, &edit->run,
                           "SELECT run FROM runs WHERE started_s = ? AND source IS ?"
                           " ORDER BY run DESC",
                           "ds", edit->time_s, edit->header.source);
    if (log_store_begin(store, error) && write_step(edit, store, most_bytes, error) &&
        log_store_commit(store, error))
        return true;
    log_store_rollback(store);
    edit->is_done = false;
    return false;
}
