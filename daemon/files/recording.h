/* A shot of any kind as raw data, so that it takes the one analysis path. */
#pragma once

#include "drivers/file/shot.h"
#include "proto/block.h"
#include "proto/settings.h"

struct recording {
    struct acquisition acquisition;
    struct block block;        /* Its arrays belong to the recording. */
    struct settings *settings; /* The user's, and what the shot shows where the user is silent. */
    double start_s;            /* The file's time at scan 0. */

    /* An analog detector's samples, which belong to the shot, and their converter's step or 0. */
    const double *volts;
    double step_V;
};

/* The rows of a list or bins, or the one sweep of photons or a trace. Adds to the shot's notes what
 * it assumes or leaves out. The caller frees the recording, after a failure too. */
bool recording_make(struct shot *shot, const struct settings *settings, struct recording *recording,
                    struct error *error);

/* The same for all that a shot's ramp covers, with no choices made about the ramp or the signal. */
bool recording_make_whole(struct shot *shot, const struct settings *settings,
                          struct recording *recording, struct error *error);
void recording_free(struct recording *recording);
