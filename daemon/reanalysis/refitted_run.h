/* A stored run's raw data through the analysis again. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "proto/log/reader.h"

struct refitter {
    struct log_reader *reader;
    struct tpar_curves *curves; /* For the trap model. */

    /* Told after each chunk what share of the run is done. A damaged chunk becomes a gap, and has
     * its cause in `damage`, which is otherwise NULL. The hook may be NULL. */
    void (*report)(void *context, int64_t run, double share, const struct error *damage);
    void *context;
};

struct refitted_run {
    json_t *result;            /* With what `entry` knows of how the run was taken. */
    struct analysis *analysis; /* Finished. */
};

/* `entry` is as log_reader_list gives it. Fails, holding nothing, if the raw data is gone or the
 * settings do not suit it. */
bool refitted_run_make(const struct refitter *refitter, const json_t *entry,
                       const struct settings *settings, struct refitted_run *refitted,
                       struct error *error);
void refitted_run_free(struct refitted_run *refitted);
