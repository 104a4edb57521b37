/* A connection to SQLite that keeps its prepared statements. Messages begin with the file's path.
 *
 * `types` has a letter for each parameter that follows it: i for int64_t, d for double (NaN is
 * null), s for text (or NULL), j for a json_t to store as text (or NULL), and b for a pointer to
 * bytes and their number as a size_t. The text of a statement must outlive the connection. */
#pragma once

#include <jansson.h>
#include <sqlite3.h>

#include "proto/error.h"

enum {
    SQL_BUSY_TIMEOUT_MS = 1000
};

struct sql {
    sqlite3 *db;
    char *path;
    struct prepared {
        const char *text;
        sqlite3_stmt *statement;
    } * prepared;
    size_t prepared_count, prepared_capacity;
    bool is_malformed; /* SQLite has said so of the file. */
};

/* The absolute name, without symbolic links, by which SQLite knows a file that need not exist. The
 * caller frees it. */
char *sql_full_path(const char *path);

/* `uri_query` is such as "mode=ro". Call sql_close after a failure too. */
bool sql_open(struct sql *sql, const char *path, const char *uri_query, struct error *error);
void sql_close(struct sql *sql);

/* Sets the error to SQLite's latest, and returns false. */
bool sql_fail(struct sql *sql, struct error *error);

/* Runs any number of statements without parameters. */
bool sql_script(struct sql *sql, struct error *error, const char *text);

bool sql_run(struct sql *sql, struct error *error, const char *text, const char *types, ...);

/* The first column of the first row; 0 if that is null or there is no row. */
bool sql_integer(struct sql *sql, struct error *error, int64_t *value, const char *text,
                 const char *types, ...);

/* The same as text, for the caller to free: "" if it is null or there is no row. */
char *sql_text(struct sql *sql, struct error *error, const char *text, const char *types, ...);

/* An array with an object for each row, keyed by column name. A column whose name ends in "_json"
 * is parsed, and loses that ending. */
json_t *sql_rows(struct sql *sql, struct error *error, const char *text, const char *types, ...);

/* A statement ready for sqlite3_step. Reset it afterwards, or it holds the file. */
sqlite3_stmt *sql_query(struct sql *sql, struct error *error, const char *text, const char *types,
                        ...);

/* Runs `change` once for each row of `rows`, from sql_query on `source`, with the row's columns as
 * its parameters. Resets `rows`, and fails if that is NULL. */
bool sql_run_for_each(struct sql *sql, struct error *error, const char *change, struct sql *source,
                      sqlite3_stmt *rows);
