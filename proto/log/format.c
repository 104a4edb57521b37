#include "proto/log/format.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

enum {
    APPLICATION_ID = 0x74706172,     /* "tpar" */
    CHECKED_WHOLE_BYTES = 256 << 20, /* A few seconds of a slow disk. */
};

/* Entry N takes format N to N + 1. A released entry never changes: add another, add a log of the
 * new format to tests/log, and keep the reader able to read the old one as it stands. */
static const char *const migrations[] = {
    "CREATE TABLE settings (\n"
    "  id INTEGER PRIMARY KEY,\n"
    "  json TEXT NOT NULL UNIQUE);\n"

    "CREATE TABLE runs (\n"
    "  run INTEGER PRIMARY KEY,\n"
    "  state TEXT NOT NULL, -- open, complete, interrupted or lost\n"
    "  raw_data TEXT NOT NULL, -- whole, partial, pruned or none\n"
    "  started_s REAL, ended_s REAL, -- since 1970\n"
    "  shot_id TEXT, note TEXT,\n"
    "  driver TEXT, program_version TEXT, source TEXT, replayed_run INTEGER,\n"
    "  settings INTEGER REFERENCES settings,\n"
    "  acquisition TEXT, -- clocks and calibration, as JSON\n"
    "  scan_count INTEGER NOT NULL DEFAULT 0, photon_count INTEGER NOT NULL DEFAULT 0,\n"
    "  chunk_count INTEGER NOT NULL DEFAULT 0, raw_bytes INTEGER NOT NULL DEFAULT 0);\n"
    "CREATE INDEX runs_by_shot_id ON runs (shot_id) WHERE shot_id IS NOT NULL;\n"
    "CREATE INDEX runs_open ON runs (run) WHERE state = 'open';\n"
    "CREATE INDEX runs_with_raw_data ON runs (run, raw_bytes) WHERE raw_bytes > 0;\n"

    "CREATE TABLE results (\n"
    "  run INTEGER NOT NULL REFERENCES runs,\n"
    "  revision INTEGER NOT NULL, -- 0 is the original; refits count from 1\n"
    "  status TEXT, temperature_K REAL, low_K REAL, high_K REAL, counts_used INTEGER,\n"
    "  model TEXT, warnings TEXT, p_value REAL,\n"
    "  time_s REAL, program_version TEXT, settings INTEGER REFERENCES settings,\n"
    "  json TEXT NOT NULL, -- the whole result\n"
    "  PRIMARY KEY (run, revision));\n"

    "CREATE TABLE curves (\n"
    "  run INTEGER NOT NULL REFERENCES runs, revision INTEGER NOT NULL, json TEXT NOT NULL,\n"
    "  PRIMARY KEY (run, revision));\n"

    "CREATE TABLE estimates (\n"
    "  run INTEGER NOT NULL REFERENCES runs, time_s REAL,\n"
    "  temperature_K REAL, low_K REAL, high_K REAL, counts_used INTEGER, warnings TEXT);\n"
    "CREATE INDEX estimates_by_run ON estimates (run);\n"

    "CREATE TABLE gaps (\n"
    "  run INTEGER NOT NULL REFERENCES runs,\n"
    "  first_scan INTEGER NOT NULL, end_scan INTEGER NOT NULL, cause TEXT NOT NULL);\n"
    "CREATE INDEX gaps_by_run ON gaps (run);\n"

    "CREATE TABLE chunks (\n"
    "  run INTEGER NOT NULL REFERENCES runs, chunk INTEGER NOT NULL,\n"
    "  first_scan INTEGER NOT NULL, scan_count INTEGER NOT NULL, data BLOB NOT NULL,\n"
    "  PRIMARY KEY (run, chunk));\n",

    /* Runs may be lists or bins. The tables stay, but a reader of format 1 would call such runs
     * damaged. */
    "",
};
static_assert(COUNT_OF(migrations) == LOG_FORMAT, "each format has its migration");

bool format_identify(struct sql *sql, int64_t *format, struct error *error)
{
    int64_t application, tables;
    if (!sql_integer(sql, error, &application, "PRAGMA application_id", "") ||
        !sql_integer(sql, error, format, "PRAGMA user_version", "") ||
        !sql_integer(sql, error, &tables, "SELECT count(*) FROM sqlite_schema", "")) {
        if (sqlite3_errcode(sql->db) == SQLITE_NOTADB)
            error_set(error, "%s is not a tpar run log, nor any SQLite file", sql->path);
        return false;
    }
    if (application == 0 && *format == 0 && tables == 0)
        return true;
    if (application != APPLICATION_ID || *format < 1)
        return FAIL(error, "%s is not a tpar run log, but another program's database", sql->path);
    return *format <= LOG_FORMAT ||
           FAIL(error, "%s has format %lld, from a newer tpar; this one reads up to format %d",
                sql->path, (long long)*format, LOG_FORMAT);
}

bool format_upgrade(struct sql *sql, int64_t format, struct error *error)
{
    if (format == LOG_FORMAT)
        return true;
    char stamp[96];
    snprintf(stamp, sizeof stamp, "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
             APPLICATION_ID, LOG_FORMAT);
    bool done = sql_script(sql, error, "BEGIN IMMEDIATE");
    for (; done && format < LOG_FORMAT; format++)
        done = sql_script(sql, error, migrations[format]);
    return done && sql_script(sql, error, stamp);
}

static bool passes(struct sql *sql, const char *check, struct error *error)
{
    char *verdict = sql_text(sql, error, check, "");
    if (!verdict)
        return false;
    const bool is_sound = strcmp(verdict, "ok") == 0;
    free(verdict);
    sql->is_malformed |= !is_sound;
    return is_sound || FAIL(error, "%s: database disk image is malformed", sql->path);
}

bool format_check(struct sql *sql, struct error *error)
{
    int64_t bytes;
    if (!sql_integer(sql, error, &bytes,
                     "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size", ""))
        return false;
    if (bytes <= CHECKED_WHOLE_BYTES)
        return passes(sql, "PRAGMA quick_check(1)", error);
    return passes(sql, "PRAGMA quick_check(runs)", error) &&
           passes(sql, "PRAGMA quick_check(settings)", error) &&
           passes(sql, "PRAGMA quick_check(results)", error) &&
           sql_script(sql, error,
                      "SELECT * FROM curves ORDER BY rowid DESC LIMIT 1;"
                      "SELECT * FROM estimates ORDER BY rowid DESC LIMIT 1;"
                      "SELECT * FROM gaps ORDER BY rowid DESC LIMIT 1;"
                      "SELECT * FROM chunks ORDER BY rowid DESC LIMIT 1");
}
