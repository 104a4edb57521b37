/* What a file holds, as raw data. */
#pragma once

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

void recording_free(struct recording *recording);
