/* A joint fit of stored runs. It has one plasma, detector and estimator for all, so their settings
 * must agree on those. All zeros is no runs. */
#pragma once

#include "daemon/analysis/joint_runs.h"
#include "daemon/reanalysis/refitted_run.h"

struct like_runs {
    struct joint_runs joint;
    json_t *numbers; /* Of the runs that were added. */
    json_t *used;    /* The temperatures of those that count. */
    bool is_refused;
    struct error refusal;

    /* Of the first run that has a temperature. */
    int64_t run;
    struct settings *settings;
    struct tpar_setup options;
};

/* Whether one in the array `others` has the same temperature to the last bit. Only the same data
 * gives that, as when a file was imported twice. */
bool result_repeats_any(const json_t *result, const json_t *others);

/* `refitted` is all zeros for a run that has no data. One without a temperature, or that repeats
 * another, is left out, with a warning. A run counts once, however often it is added. Keeps no
 * pointer but to the analysis's curves. */
void like_runs_add(struct like_runs *like, int64_t run, const struct settings *settings,
                   const struct refitted_run *refitted);

/* As joint_runs_fit, with the numbers as "runs". A failure names the setting that is in the way. */
json_t *like_runs_fit(const struct like_runs *like, struct error *error);
void like_runs_free(struct like_runs *like);
