/* Entries that have been written, and are kept in case the file that has them is lost: those of
 * runs that are still open, or that are so far only in the -wal file. */
#pragma once

#include "daemon/log/entry.h"

struct recent {
    size_t most_bytes;
    struct entry *first, *last; /* In the order of writing. */
    size_t bytes;
    int64_t last_ended_run;
    int64_t last_cut_run; /* The latest whose raw data is not all here. */
};

/* Takes over the entry. Past the limit, ended runs are forgotten, and then the oldest raw data of
 * open ones turns into a gap. */
void recent_add(struct recent *recent, struct entry *entry);

void recent_forget_ended(struct recent *recent);
void recent_forget_all(struct recent *recent);
