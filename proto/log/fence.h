/* A checkpoint that stops if the log is truncated or overwritten under it. While the log changes by
 * our own hand no other check can be made, and SQLite would write on into the stranger. */
#pragma once

#include <sqlite3.h>

/* Moves as much of the WAL into the log as readers allow, and empties it if that is all. The log is
 * `bytes` long, and this or another connection's checkpoint takes it to `final_bytes`. Returns
 * SQLite's code, which is SQLITE_CORRUPT if the log was changed in any other way. */
int fenced_checkpoint(sqlite3 *db, sqlite3_int64 bytes, sqlite3_int64 final_bytes);
