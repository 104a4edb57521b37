#include "proto/log/sql.h"

#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"

char *sql_full_path(const char *path)
{
    char full[PATH_MAX];
    sqlite3_vfs *system = sqlite3_vfs_find(NULL);
    const int code = system->xFullPathname(system, path, sizeof full, full);
    return memory_copy_text(code == SQLITE_OK || code == SQLITE_OK_SYMLINK ? full : path);
}

bool sql_open(struct sql *sql, const char *path, const char *uri_query, struct error *error)
{
    *sql = (struct sql){.path = memory_copy_text(path)};
    /* The "./" keeps names such as ":memory:" from meaning anything but a file. */
    sqlite3_str *uri = sqlite3_str_new(NULL);
    sqlite3_str_appendall(uri, *path == '/' ? "file://" : "file:./");
    for (const char *next = path; *next; next++)
        sqlite3_str_appendf(uri, strchr("%?#", *next) ? "%%%02x" : "%c", (unsigned char)*next);
    sqlite3_str_appendf(uri, "?%s", uri_query);
    char *text = sqlite3_str_finish(uri);
    const int flags =
        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX;
    const int code = sqlite3_open_v2(text, &sql->db, flags, NULL);
    sqlite3_free(text);
    if (code != SQLITE_OK)
        return sql_fail(sql, error);
    sqlite3_busy_timeout(sql->db, SQL_BUSY_TIMEOUT_MS);
    sqlite3_db_config(sql->db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return true;
}

void sql_close(struct sql *sql)
{
    for (size_t i = 0; i < sql->prepared_count; i++)
        sqlite3_finalize(sql->prepared[i].statement);
    sqlite3_close(sql->db);
    free(sql->prepared);
    free(sql->path);
    *sql = (struct sql){0};
}

bool sql_fail(struct sql *sql, struct error *error)
{
    const int code = sqlite3_errcode(sql->db), cause = sqlite3_system_errno(sql->db);
    sql->is_malformed |= code == SQLITE_CORRUPT;
    if (cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return FAIL(error, "%s: %s (%s)", sql->path, sqlite3_errmsg(sql->db), strerror(cause));
    return FAIL(error, "%s: %s", sql->path, sqlite3_errmsg(sql->db));
}

bool sql_script(struct sql *sql, struct error *error, const char *text)
{
    return sqlite3_exec(sql->db, text, NULL, NULL, NULL) == SQLITE_OK || sql_fail(sql, error);
}

static sqlite3_stmt *prepare(struct sql *sql, const char *text)
{
    for (size_t i = 0; i < sql->prepared_count; i++)
        if (sql->prepared[i].text == text)
            return sql->prepared[i].statement;
    sqlite3_stmt *statement = NULL;
    if (sqlite3_prepare_v2(sql->db, text, -1, &statement, NULL) != SQLITE_OK)
        return NULL;
    sql->prepared = memory_reserve(sql->prepared, &sql->prepared_capacity, sql->prepared_count + 1,
                                   sizeof *sql->prepared);
    sql->prepared[sql->prepared_count++] = (struct prepared){text, statement};
    return statement;
}

static int bind_value(sqlite3_stmt *statement, int index, char type, va_list *values)
{
    if (type == 'i')
        return sqlite3_bind_int64(statement, index, va_arg(*values, int64_t));
    if (type == 'd')
        return sqlite3_bind_double(statement, index, va_arg(*values, double));
    if (type == 's')
        return sqlite3_bind_text(statement, index, va_arg(*values, char *), -1, SQLITE_STATIC);
    if (type == 'j')
        return sqlite3_bind_text(statement, index,
                                 json_dumps(va_arg(*values, json_t *), JSON_COMPACT), -1, free);
    const void *bytes = va_arg(*values, void *);
    return sqlite3_bind_blob64(statement, index, bytes, va_arg(*values, size_t), SQLITE_STATIC);
}

static sqlite3_stmt *bind_all(struct sql *sql, struct error *error, const char *text,
                              const char *types, va_list *values)
{
    sqlite3_stmt *statement = prepare(sql, text);
    for (int i = 0; statement && types[i]; i++)
        if (bind_value(statement, i + 1, types[i], values) != SQLITE_OK)
            statement = NULL;
    if (!statement)
        sql_fail(sql, error);
    return statement;
}

/* Declares `statement`, from the arguments of the function that it stands in. */
#define BIND_ARGUMENTS(statement)                                                                  \
    va_list values;                                                                                \
    va_start(values, types);                                                                       \
    sqlite3_stmt *const statement = bind_all(sql, error, text, types, &values);                    \
    va_end(values)

static bool finish(struct sql *sql, sqlite3_stmt *statement, struct error *error)
{
    return sqlite3_reset(statement) == SQLITE_OK || sql_fail(sql, error);
}

sqlite3_stmt *sql_query(struct sql *sql, struct error *error, const char *text, const char *types,
                        ...)
{
    BIND_ARGUMENTS(statement);
    return statement;
}

bool sql_run(struct sql *sql, struct error *error, const char *text, const char *types, ...)
{
    BIND_ARGUMENTS(statement);
    if (!statement)
        return false;
    sqlite3_step(statement);
    return finish(sql, statement, error);
}

bool sql_integer(struct sql *sql, struct error *error, int64_t *value, const char *text,
                 const char *types, ...)
{
    BIND_ARGUMENTS(statement);
    *value =
        statement && sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    return statement && finish(sql, statement, error);
}

char *sql_text(struct sql *sql, struct error *error, const char *text, const char *types, ...)
{
    BIND_ARGUMENTS(statement);
    if (!statement)
        return NULL;
    const unsigned char *found =
        sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_text(statement, 0) : NULL;
    char *value = memory_copy_text(found ? (const char *)found : "");
    if (finish(sql, statement, error))
        return value;
    free(value);
    return NULL;
}

static json_t *column_value(sqlite3_stmt *statement, int column, bool is_json)
{
    const int type = sqlite3_column_type(statement, column);
    if (type == SQLITE_INTEGER)
        return json_integer(sqlite3_column_int64(statement, column));
    if (type == SQLITE_FLOAT)
        return json_real(sqlite3_column_double(statement, column));
    if (type != SQLITE_TEXT)
        return NULL;
    const char *text = (const char *)sqlite3_column_text(statement, column);
    return is_json ? json_loads(text, 0, NULL) : text_to_json(text);
}

json_t *sql_rows(struct sql *sql, struct error *error, const char *text, const char *types, ...)
{
    BIND_ARGUMENTS(statement);
    if (!statement)
        return NULL;
    json_t *rows = json_array();
    while (sqlite3_step(statement) == SQLITE_ROW) {
        json_t *row = json_object();
        for (int column = 0; column < sqlite3_column_count(statement); column++) {
            const char *name = sqlite3_column_name(statement, column);
            const char *ending = strstr(name, "_json");
            json_t *value = column_value(statement, column, ending);
            json_object_setn_new(row, name, ending ? (size_t)(ending - name) : strlen(name),
                                 value ? value : json_null());
        }
        json_array_append_new(rows, row);
    }
    if (finish(sql, statement, error))
        return rows;
    json_decref(rows);
    return NULL;
}

static bool run_with_row(struct sql *sql, struct error *error, const char *change,
                         sqlite3_stmt *row)
{
    sqlite3_stmt *statement = prepare(sql, change);
    if (!statement)
        return sql_fail(sql, error);
    for (int i = 0; i < sqlite3_bind_parameter_count(statement); i++)
        if (sqlite3_bind_value(statement, i + 1, sqlite3_column_value(row, i)) != SQLITE_OK)
            return sql_fail(sql, error);
    sqlite3_step(statement);
    return finish(sql, statement, error);
}

bool sql_run_for_each(struct sql *sql, struct error *error, const char *change, struct sql *source,
                      sqlite3_stmt *rows)
{
    bool is_done = rows;
    while (is_done && sqlite3_step(rows) == SQLITE_ROW)
        is_done = run_with_row(sql, error, change, rows);
    return rows && finish(source, rows, error) && is_done;
}
