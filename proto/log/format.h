/* The tables of the run log, and the way from older formats to this one. */
#pragma once

#include "proto/log/sql.h"

enum {
    LOG_FORMAT = 2
};

/* Gives the format's number, or 0 for an empty file. Fails for a newer format and for any other
 * kind of file. It changes nothing. */
bool format_identify(struct sql *sql, int64_t *format, struct error *error);

/* Takes a log from `format` to LOG_FORMAT, wholly or not at all. */
bool format_upgrade(struct sql *sql, int64_t format, struct error *error);

/* Fails, and sets sql->is_malformed, if SQLite finds the file so. Of a large log it reads only the
 * list of runs, their results and the place where each table grows. It changes nothing. */
bool format_check(struct sql *sql, struct error *error);
