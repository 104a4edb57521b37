/* How far a log's run numbers have got. It is kept outside the log, in .tally-NAME, so that it
 * survives whatever happens to the log, rm NAME* included.
 *
 * `log_path` is as sql_full_path gives it. */
#pragma once

#include <stdint.h>

#define TALLY_PREFIX ".tally-"

struct tally {
    int64_t last_announced_run;
    int64_t last_written_run; /* Its start is in the log or a rescue file, or once was. */
};

/* The highest in any of the log's places, or zeros. */
struct tally tally_read(const char *log_path);

/* Writes to the first place that works, unless the tally is there already. It overwrites in place,
 * which needs no free space, and does not sync. */
void tally_write(const char *log_path, struct tally tally);
