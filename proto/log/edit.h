/* One finished change to a run log, in a form that can be handed to another process.
 *
 * It is applied in steps, each a short transaction. Applying it again after any number of them,
 * also by another writer, has the effect of applying it once. */
#pragma once

#include "proto/log/store.h"

enum edit_kind {
    EDIT_NOTHING, /* Only tells whether others could be made. */
    EDIT_ADD_RUN,
    EDIT_ADD_REVISION,
    EDIT_PRUNE,
    EDIT_SHRINK,
};

struct edit {
    json_t *head; /* Owns all that the other fields point to. */
    int file;     /* In memory, and sealed: the raw data's chunks, and then the head. */
    int64_t raw_bytes;
    bool is_repeated; /* An earlier try may have made some or all of it. */

    enum edit_kind kind;
    double time_s; /* By this a new run or revision is known again. */
    json_t *settings, *result, *curve;
    struct run_header header; /* Of a new run. */
    json_t *chunks;           /* Each [first scan, scans, photons, bytes]. */

    int64_t run; /* For a new one, 0 until it has a number. */
    int64_t revision;
    bool is_done;
};

/* Call edit_free after any of these, whether or not it succeeds. */
bool edit_make_run(struct edit *edit, const struct run_header *header, const struct block *block,
                   const json_t *result, const json_t *curve, struct error *error);
bool edit_make_revision(struct edit *edit, int64_t run, const json_t *settings,
                        const json_t *result, const json_t *curve, struct error *error);
bool edit_make_plain(struct edit *edit, enum edit_kind kind, int64_t run, struct error *error);

/* Takes over the `file` of another process's edit. Safe on any bytes, and checks every chunk. */
bool edit_read(struct edit *edit, int file, int64_t raw_bytes, struct error *error);

void edit_free(struct edit *edit);

/* The chunk that begins at `*offset` in the file, which moves past it. The caller frees its bytes,
 * also after a failure. */
bool edit_read_chunk(const struct edit *edit, size_t index, int64_t *offset, struct chunk *chunk,
                     struct error *error);

/* Where that chunk begins. */
int64_t edit_chunk_offset(const struct edit *edit, size_t index);

/* Whether `run` has to be set to a free number, if the next step does not find it. */
static inline bool edit_lacks_number(const struct edit *edit)
{
    return edit->kind == EDIT_ADD_RUN && edit->run == 0;
}
