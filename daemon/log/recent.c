#include "daemon/log/recent.h"

#include <string.h>

static void append(struct recent *recent, struct entry *entry)
{
    entry->next = NULL;
    *(recent->last ? &recent->last->next : &recent->first) = entry;
    recent->last = entry;
    recent->bytes += entry->bytes;
}

static struct entry *take_all(struct recent *recent)
{
    struct entry *first = recent->first;
    recent->first = recent->last = NULL;
    recent->bytes = 0;
    return first;
}

static void forget_through(struct recent *recent, int64_t last_run)
{
    for (struct entry *entry = take_all(recent), *next; entry; entry = next) {
        next = entry->next;
        if (entry->run <= last_run)
            entry_free(entry);
        else
            append(recent, entry);
    }
}

void recent_forget_ended(struct recent *recent)
{
    forget_through(recent, recent->last_ended_run);
}

void recent_forget_all(struct recent *recent)
{
    forget_through(recent, INT64_MAX);
}

static bool is_not_stored(const struct entry *entry, int64_t run, uint64_t end_scan)
{
    return entry->kind == ENTRY_GAP && entry->run == run && entry->gap.end_scan == end_scan &&
           strcmp(entry->gap.cause, GAP_NOT_STORED) == 0;
}

static void append_gap_for(struct recent *recent, const struct entry *entry)
{
    const struct chunk *chunk = &entry->chunk;
    struct entry *gap = recent->first;
    while (gap && !is_not_stored(gap, entry->run, chunk->first_scan))
        gap = gap->next;
    if (!gap) {
        gap = entry_gap(entry->run, &(struct run_gap){chunk->first_scan, 0, GAP_NOT_STORED});
        append(recent, gap);
    }
    gap->gap.end_scan = chunk->first_scan + chunk->scan_count;
    if (entry->run > recent->last_cut_run)
        recent->last_cut_run = entry->run;
}

static void cut_oldest(struct recent *recent)
{
    size_t bytes = recent->bytes;
    for (struct entry *entry = take_all(recent), *next; entry; entry = next) {
        next = entry->next;
        if (bytes <= recent->most_bytes ||
            (entry->kind != ENTRY_CHUNK && entry->kind != ENTRY_ESTIMATE)) {
            append(recent, entry);
            continue;
        }
        if (entry->kind == ENTRY_CHUNK)
            append_gap_for(recent, entry);
        bytes -= entry->bytes;
        entry_free(entry);
    }
}

void recent_add(struct recent *recent, struct entry *entry)
{
    if (entry->kind == ENTRY_END)
        recent->last_ended_run = entry->run;
    append(recent, entry);
    if (recent->bytes > recent->most_bytes)
        recent_forget_ended(recent);
    if (recent->bytes > recent->most_bytes)
        cut_oldest(recent);
}
