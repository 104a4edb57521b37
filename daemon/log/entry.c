#include "daemon/log/entry.h"

#include <stdlib.h>

#include "proto/clock.h"
#include "proto/memory.h"

/* Typical sizes of parsed JSON. */
enum {
    SETTINGS_BYTES = 24 << 10,
    ESTIMATE_BYTES = 2 << 10,
    RESULT_AND_CURVE_BYTES = 24 << 10,
};

static struct entry *new_entry(enum entry_kind kind, int64_t run, size_t held_bytes)
{
    struct entry *entry = memory_new(1, sizeof *entry);
    *entry = (struct entry){NULL, kind, run, clock_wall_s(), sizeof *entry + held_bytes};
    return entry;
}

static char *copy_if_any(const char *text)
{
    return text ? memory_copy_text(text) : NULL;
}

struct entry *entry_begin(const struct run_header *header)
{
    struct entry *entry = new_entry(ENTRY_BEGIN, header->number, SETTINGS_BYTES);
    struct run_header *copy = entry->header = memory_new(1, sizeof *copy);
    *copy = *header;
    copy->driver = copy_if_any(header->driver);
    copy->shot_id = copy_if_any(header->shot_id);
    copy->note = copy_if_any(header->note);
    copy->source = copy_if_any(header->source);
    json_incref(copy->settings);
    return entry;
}

struct entry *entry_chunk(int64_t run, const struct block *block)
{
    const struct chunk chunk = chunk_encode(block);
    struct entry *entry = new_entry(ENTRY_CHUNK, run, chunk.byte_count);
    entry->chunk = chunk;
    return entry;
}

struct entry *entry_gap(int64_t run, const struct run_gap *gap)
{
    struct entry *entry = new_entry(ENTRY_GAP, run, 0);
    entry->gap = (struct run_gap){gap->first_scan, gap->end_scan, memory_copy_text(gap->cause)};
    return entry;
}

struct entry *entry_estimate(int64_t run, json_t *estimate)
{
    struct entry *entry = new_entry(ENTRY_ESTIMATE, run, ESTIMATE_BYTES);
    entry->result = json_incref(estimate);
    entry->curve = NULL;
    return entry;
}

struct entry *entry_labels(int64_t run, json_t *labels)
{
    struct entry *entry = new_entry(ENTRY_LABELS, run, 0);
    entry->labels = json_incref(labels);
    return entry;
}

struct entry *entry_end(int64_t run, json_t *result, json_t *curve)
{
    struct entry *entry = new_entry(ENTRY_END, run, RESULT_AND_CURVE_BYTES);
    entry->result = json_incref(result);
    entry->curve = json_incref(curve);
    return entry;
}

struct entry *entry_given_up(int64_t run)
{
    return new_entry(ENTRY_GIVEN_UP, run, 0);
}

bool entry_write(const struct entry *entry, struct log_store *store, struct error *error)
{
    switch (entry->kind) {
    case ENTRY_BEGIN:
        return log_store_add_lost_runs(store, entry->run, error) &&
               log_store_add_run(store, entry->header, error);
    case ENTRY_CHUNK:
        return log_store_add_chunk(store, entry->run, &entry->chunk, error);
    case ENTRY_GAP:
        return log_store_add_gap(store, entry->run, &entry->gap, error);
    case ENTRY_ESTIMATE:
        return log_store_add_estimate(store, entry->run, entry->time_s, entry->result, error);
    case ENTRY_LABELS:
        return log_store_label_run(store, entry->run, entry->labels, error);
    case ENTRY_GIVEN_UP:
        return log_store_add_lost_runs(store, entry->run + 1, error) &&
               log_store_interrupt_run(store, entry->run, error);
    case ENTRY_END:
        break;
    }
    return log_store_end_run(store, entry->run, entry->time_s, entry->result, entry->curve, error);
}

void entry_free(struct entry *entry)
{
    switch (entry->kind) {
    case ENTRY_BEGIN:
        free((char *)entry->header->driver);
        free((char *)entry->header->shot_id);
        free((char *)entry->header->note);
        free((char *)entry->header->source);
        json_decref(entry->header->settings);
        free(entry->header);
        break;
    case ENTRY_CHUNK:
        free(entry->chunk.bytes);
        break;
    case ENTRY_GAP:
        free((char *)entry->gap.cause);
        break;
    case ENTRY_LABELS:
        json_decref(entry->labels);
        break;
    case ENTRY_ESTIMATE:
    case ENTRY_END:
        json_decref(entry->result);
        json_decref(entry->curve);
        break;
    case ENTRY_GIVEN_UP:
        break;
    }
    free(entry);
}
