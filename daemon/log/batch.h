/* The entries at the head of the backlog that go into one transaction. */
#pragma once

#include "daemon/log/entry.h"

struct batch {
    struct entry *first, *last; /* Both NULL if there is only a lost run to record. */
    int64_t last_ended_run;     /* 0 if none ends. */
    int64_t last_lost_run;      /* 0 if there is none to record. */
};

/* The backlog must not change meanwhile. */
struct batch batch_choose(struct entry *first);

/* The last entry's link is the loop's to change, so this never reads it. */
struct entry *batch_next(const struct batch *batch, const struct entry *entry);

/* Commits it, or rolls back. `max_raw_bytes` is negative to keep all raw data. */
bool batch_write(const struct batch *batch, struct log_store *store, int64_t max_raw_bytes,
                 struct error *error);
