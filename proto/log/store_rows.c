/* What a store writes within a transaction. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "proto/log/store.h"

/* Runs with the same settings share a row. */
static bool add_settings(struct log_store *store, const json_t *settings, int64_t *id,
                         struct error *error)
{
    return sql_integer(log_store_sql(store), error, id, "SELECT id FROM settings WHERE json = ?",
                       "j", settings) &&
           (*id > 0 ||
            sql_integer(log_store_sql(store), error, id,
                        "INSERT INTO settings (json) VALUES (?) RETURNING id", "j", settings));
}

bool log_store_add_run(struct log_store *store, const struct run_header *header,
                       struct error *error)
{
    int64_t settings;
    json_auto_t *acquisition = acquisition_to_json(&header->acquisition);
    return add_settings(store, header->settings, &settings, error) &&
           sql_run(log_store_sql(store), error,
                   "INSERT INTO runs (run, state, raw_data, started_s, shot_id, note, driver,"
                   " program_version, source, replayed_run, settings, acquisition)"
                   " VALUES (?, 'open', 'whole', ?, ?, ?, ?, ?, ?, nullif(?, 0), ?, ?)",
                   "idsssssiij", header->number, header->started_s, header->shot_id, header->note,
                   header->driver, TPAR_VERSION, header->source, header->replayed_run, settings,
                   acquisition);
}

bool log_store_add_chunk(struct log_store *store, int64_t run, const struct chunk *chunk,
                         struct error *error)
{
    return sql_run(log_store_sql(store), error,
                   "INSERT INTO chunks VALUES"
                   " (?1, (SELECT chunk_count FROM runs WHERE run = ?1), ?2, ?3, ?4)",
                   "iiib", run, (int64_t)chunk->first_scan, (int64_t)chunk->scan_count,
                   chunk->bytes, chunk->byte_count) &&
           sql_run(log_store_sql(store), error,
                   "UPDATE runs SET chunk_count = chunk_count + 1, scan_count = scan_count + ?,"
                   " photon_count = photon_count + ?, raw_bytes = raw_bytes + ? WHERE run = ?",
                   "iiii", (int64_t)chunk->scan_count, (int64_t)chunk->photon_count,
                   (int64_t)chunk->byte_count, run);
}

bool log_store_add_gap(struct log_store *store, int64_t run, const struct run_gap *gap,
                       struct error *error)
{
    return sql_run(log_store_sql(store), error, "INSERT INTO gaps VALUES (?, ?, ?, ?)", "iiis", run,
                   (int64_t)gap->first_scan, (int64_t)gap->end_scan, gap->cause) &&
           (strcmp(gap->cause, GAP_NOT_STORED) != 0 ||
            sql_run(log_store_sql(store), error,
                    "UPDATE runs SET raw_data = 'partial' WHERE run = ?", "i", run));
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
    return sql_run(log_store_sql(store), error,
                   "INSERT INTO estimates VALUES (?, ?, ?, ?, ?, ?, ?)", "iddddij", run, time_s,
                   TEMPERATURE_OF(estimate), json_object_get(estimate, "warnings"));
}

struct revision {
    int64_t run, number, settings;
    double time_s;
    const json_t *result, *curve;
};

static bool add_result(struct log_store *store, struct revision revision, struct error *error)
{
    const json_t *result = revision.result;
    return sql_run(log_store_sql(store), error,
                   "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   "iisdddisjddsij", revision.run, revision.number,
                   json_string_value(json_object_get(result, "status")), TEMPERATURE_OF(result),
                   json_string_value(json_object_get(result, "model")),
                   json_object_get(result, "warnings"),
                   number_or_nan(json_object_get(result, "p_value")), revision.time_s, TPAR_VERSION,
                   revision.settings, result) &&
           (!revision.curve ||
            sql_run(log_store_sql(store), error, "INSERT INTO curves VALUES (?, ?, ?)", "iij",
                    revision.run, revision.number, revision.curve));
}

bool log_store_end_run(struct log_store *store, int64_t run, double time_s, const json_t *result,
                       const json_t *curve, struct error *error)
{
    int64_t settings;
    return sql_integer(log_store_sql(store), error, &settings,
                       "UPDATE runs SET state = 'complete', ended_s = ? WHERE run = ?"
                       " RETURNING settings",
                       "di", time_s, run) &&
           add_result(store, (struct revision){run, 0, settings, time_s, result, curve}, error);
}

bool log_store_interrupt_run(struct log_store *store, int64_t run, struct error *error)
{
    return sql_run(log_store_sql(store), error,
                   "UPDATE runs SET state = 'interrupted' WHERE run = ? AND state = 'open'", "i",
                   run);
}

bool log_store_label_run(struct log_store *store, int64_t run, const json_t *labels,
                         struct error *error)
{
    const char *shot_id = json_string_value(json_object_get(labels, "shot_id"));
    const char *note = json_string_value(json_object_get(labels, "note"));
    const json_t *parameters = json_object_get(labels, "parameters");
    return sql_run(log_store_sql(store), error,
                   "UPDATE runs SET shot_id = ?, note = ? WHERE run = ?", "ssi", shot_id, note,
                   run) &&
           sql_run(log_store_sql(store), error,
                   "UPDATE results SET json = json_patch(json_set(json, '$.shot_id', ?,"
                   " '$.note', ?, '$.parameters', NULL), json_object('parameters', json(?)))"
                   " WHERE run = ? AND revision = 0",
                   "ssji", shot_id, note, json_object_size(parameters) ? parameters : NULL, run);
}

bool log_store_add_revision(struct log_store *store, int64_t run, double time_s,
                            const json_t *settings, const json_t *result, const json_t *curve,
                            int64_t *revision, struct error *error)
{
    int64_t id;
    return add_settings(store, settings, &id, error) &&
           sql_integer(log_store_sql(store), error, revision,
                       "SELECT ifnull(max(revision), 0) + 1 FROM results WHERE run = ?", "i",
                       run) &&
           add_result(store, (struct revision){run, *revision, id, time_s, result, curve}, error);
}

bool log_store_prune(struct log_store *store, int64_t run, int64_t most_bytes, bool *is_done,
                     struct error *error)
{
    struct sql *sql = log_store_sql(store);
    int64_t has_more = false;
    const bool is_pruned =
        sql_run(sql, error,
                "UPDATE runs SET raw_data = 'pruned', raw_bytes = 0, chunk_count = 0"
                " WHERE run = ? AND raw_bytes > 0",
                "i", run) &&
        sql_run(sql, error,
                "DELETE FROM chunks WHERE rowid IN (SELECT rowid FROM chunks WHERE run = ?1 LIMIT"
                " (SELECT max(1, ?2 / (1 + ifnull(max(length(data)), 0))) FROM chunks"
                " WHERE run = ?1))",
                "ii", run, most_bytes) &&
        sql_integer(sql, error, &has_more, "SELECT 1 FROM chunks WHERE run = ?", "i", run);
    *is_done = !has_more;
    return is_pruned;
}

bool log_store_limit_raw_data(struct log_store *store, int64_t limit_bytes, int64_t spared_run,
                              struct error *error)
{
    json_auto_t *excess = sql_rows(
        log_store_sql(store), error,
        "SELECT run FROM (SELECT run, sum(raw_bytes) OVER (ORDER BY run DESC) AS bytes_from_here"
        " FROM runs WHERE raw_bytes > 0) WHERE bytes_from_here > ? AND run < ?"
        " AND run NOT IN (SELECT run FROM runs WHERE state = 'open')",
        "ii", limit_bytes, spared_run);
    bool pruned = excess;
    for (size_t i = 0; pruned && i < json_array_size(excess); i++)
        pruned = log_store_prune(
            store, json_integer_value(json_object_get(json_array_get(excess, i), "run")), INT64_MAX,
            &(bool){0}, error);
    return pruned;
}

bool log_store_shrink(struct log_store *store, int64_t most_bytes, bool *is_done,
                      struct error *error)
{
    struct sql *sql = log_store_sql(store);
    int64_t page_bytes, before, after;
    if (!sql_integer(sql, error, &page_bytes, "PRAGMA page_size", "") ||
        !sql_integer(sql, error, &before, "PRAGMA freelist_count", ""))
        return false;
    char script[64];
    snprintf(script, sizeof script, "PRAGMA incremental_vacuum(%lld)",
             (long long)(most_bytes / page_bytes) + 1);
    if (!sql_script(sql, error, script) ||
        !sql_integer(sql, error, &after, "PRAGMA freelist_count", ""))
        return false;
    *is_done = after == 0 || after == before;
    return true;
}
