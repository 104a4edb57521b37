/* Copying the runs of one log into another, such as those of a rescue file into its log.
 *
 * A run keeps its number, unless another run has that. It then gets the next free one, and its
 * results name the old one as "original_run". Where both logs have a run, or parts of it, the
 * target gets what it lacks: so a second merge changes nothing. The source is only read. */
#pragma once

#include "proto/log/store.h"

enum merge_change {
    MERGE_ADDED,
    MERGE_COMPLETED, /* The target had some of it. */
    MERGE_PRESENT,
};

/* Either hook may be NULL. */
struct merge_listener {
    void *context;
    void (*merged)(void *context, int64_t source_run, int64_t target_run, enum merge_change change);
    void (*failed)(void *context, const struct error *error);
};

/* Fails for a file that is no log. Raises `*last_run` to the file's highest number: before merging
 * several, skip past them all, so that no run is renumbered into the place of another. */
bool log_merge_survey(const char *source_path, int64_t *last_run, struct error *error);

/* Outside a transaction. Each run is committed by itself; after a failure the others go on. True if
 * there was none. */
bool log_merge(struct log_store *target, const char *source_path, struct merge_listener listener);
