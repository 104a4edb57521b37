/* A shot as the raw data that a device would have given, so that it takes the one analysis path. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "drivers/file/shot.h"
#include "tools/cli/fit/progress.h"

struct recording {
    struct acquisition acquisition;
    struct block block;        /* The whole sweep. Its arrays belong to the recording. */
    struct settings *settings; /* The user's, and what the shot shows where the user is silent. */
};

/* For photons and traces. Adds to the shot's notes what it assumes or leaves out. The caller frees
 * the recording, after a failure too. */
bool recording_make(struct shot *shot, const struct settings *settings, struct recording *recording,
                    struct error *error);
void recording_free(struct recording *recording);

/* An analysis that has been given all of the recording, for the caller to finish and free. */
struct analysis *recording_analyse(const struct recording *recording, struct progress *progress,
                                   struct error *error);
