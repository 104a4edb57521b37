#include "daemon/log/batch.h"

enum {
    BATCH_BYTES = 4 << 20
};

struct batch batch_choose(struct entry *first)
{
    struct batch batch = {first};
    size_t bytes = 0;
    for (struct entry *entry = first; entry && bytes < BATCH_BYTES; entry = entry->next) {
        bytes += entry->bytes;
        if (entry->kind == ENTRY_END)
            batch.last_ended_run = entry->run;
        batch.last = entry;
    }
    return batch;
}

struct entry *batch_next(const struct batch *batch, const struct entry *entry)
{
    return entry == batch->last ? NULL : entry->next;
}

bool batch_write(const struct batch *batch, struct log_store *store, int64_t max_raw_bytes,
                 struct error *error)
{
    bool written = log_store_begin(store, error);
    for (struct entry *entry = batch->first; written && entry; entry = batch_next(batch, entry))
        written = entry_write(entry, store, error);
    if (written && batch->last_lost_run)
        written = log_store_add_lost_runs(store, batch->last_lost_run + 1, error);
    if (written && batch->last_ended_run && max_raw_bytes >= 0)
        written = log_store_limit_raw_data(store, max_raw_bytes, batch->last_ended_run, error);
    if (written && log_store_commit(store, error))
        return true;
    log_store_rollback(store);
    return false;
}
