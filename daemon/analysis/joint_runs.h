/* One temperature from several runs. All zeros is none. */
#pragma once

#include "daemon/analysis/analysis.h"

struct joint_runs {
    struct joint_run *each;
    size_t count, capacity;
    json_t *settings; /* Of the series that joint_runs_follow has seen. */
};

/* Adds a finished analysis and its result. `analysis` is NULL for a run that has no data. */
void joint_runs_add(struct joint_runs *joint, const struct analysis *analysis,
                    const json_t *result);

/* The result of them all, which carries the warnings about each run's data too. The efficiency,
 * dead time and initial voltage are the means of the runs' own. */
json_t *joint_runs_fit(const struct joint_runs *joint, const struct tpar_setup *options);

/* Fails if the estimator has no joint form. */
bool joint_runs_check_estimator(const struct settings *settings, struct error *error);

/* Fails if fit.joint_runs asks for a joint fit that the other settings rule out. */
bool joint_runs_check_settings(const struct settings *settings, struct error *error);

/* Adds a run to a series, and fits the latest fit.joint_runs together. Other settings begin a new
 * series. Gives a result with "first_run" and "run_count", or NULL while there is only one run, or
 * if the settings allow no joint fit. */
json_t *joint_runs_follow(struct joint_runs *joint, const struct analysis *analysis,
                          const json_t *result, const struct settings *settings, int64_t run);
void joint_runs_free(struct joint_runs *joint);
