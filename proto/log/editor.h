/* A command's changes to a run log, whether or not a daemon has it.
 *
 * If one has, it makes them. Otherwise the editor does, and holds the log only while it writes. A
 * daemon may come and go at any time, and each change is still made once. A call returns true only
 * once the disk has confirmed it. Calls wait for the disk, and an editor belongs to one thread at a
 * time. Arguments stay the caller's. */
#pragma once

#include "proto/log/store.h"

struct log_editor;

/* Refuses what log_store_open refuses, but for a log that a daemon or another editor has. */
struct log_editor *log_editor_open(const char *path, enum log_absence absence, struct error *error);

/* Accepts NULL. */
void log_editor_close(struct log_editor *editor);

/* Adds a finished run, and gives its number; header->number is ignored. `curve` may be NULL. */
bool log_editor_add_run(struct log_editor *editor, const struct run_header *header,
                        const struct block *block, const json_t *result, const json_t *curve,
                        int64_t *run, struct error *error);

/* Stores a refit beside the run's other results, and gives its revision, from 1. Refuses a run that
 * is open or pruned. */
bool log_editor_add_revision(struct log_editor *editor, int64_t run, const json_t *settings,
                             const json_t *result, const json_t *curve, int64_t *revision,
                             struct error *error);

/* Deletes a run's raw data, and keeps the rest. Refuses a run that is open. */
bool log_editor_prune(struct log_editor *editor, int64_t run, struct error *error);

/* Gives the space that pruning has freed back to the file system. */
bool log_editor_shrink(struct log_editor *editor, struct error *error);
