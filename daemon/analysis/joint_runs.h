/* The latest runs of a series, for one temperature from them all. All zeros is an empty series. */
#pragma once

#include "daemon/analysis/analysis.h"

struct joint_runs {
    json_t *settings; /* Runs with other settings are not alike, and begin a new series. */
    struct tpar_record **records;
    size_t count, capacity;
};

/* Adds a finished run, and fits the latest fit.joint_runs together. Gives a result with
 * "first_run" and "run_count", or NULL while there is only one. */
json_t *joint_runs_add(struct joint_runs *joint, const struct analysis *analysis,
                       const struct settings *settings, int64_t run);
void joint_runs_free(struct joint_runs *joint);
