/* One change to the run log, waiting for its turn. An entry owns all that it points to. */
#pragma once

#include "proto/log/store.h"

enum entry_kind {
    ENTRY_BEGIN,
    ENTRY_CHUNK,
    ENTRY_GAP,
    ENTRY_ESTIMATE,
    ENTRY_LABELS,
    ENTRY_END,
    ENTRY_GIVEN_UP, /* An import that has taken a number, and failed. */
};

struct entry {
    struct entry *next;
    enum entry_kind kind;
    int64_t run;
    double time_s;
    size_t bytes; /* Roughly the memory that it holds. */
    union {
        struct run_header *header;
        struct chunk chunk;
        struct run_gap gap;
        json_t *labels;
        struct {
            json_t *result, *curve;
        };
    };
};

struct entry *entry_begin(const struct run_header *header);
struct entry *entry_chunk(int64_t run, const struct block *block);
struct entry *entry_gap(int64_t run, const struct run_gap *gap);
struct entry *entry_estimate(int64_t run, json_t *estimate);
struct entry *entry_labels(int64_t run, json_t *labels);
struct entry *entry_end(int64_t run, json_t *result, json_t *curve);
struct entry *entry_given_up(int64_t run);

bool entry_write(const struct entry *entry, struct log_store *store, struct error *error);
void entry_free(struct entry *entry);
