/* What the run log holds about a run, for those who write it and those who read it. The format is
 * described in docs/run-log.md. */
#pragma once

#include "proto/block.h"

/* What is known when a run begins. Text that is not known is NULL. */
struct run_header {
    int64_t number;   /* From 1. */
    double started_s; /* Since 1970; see clock_wall_s. */
    const char *driver;
    const char *shot_id, *note;
    const char *source;   /* The log that it was replayed from, or the file it was imported from. */
    int64_t replayed_run; /* Its number in that log, or 0. */
    json_t *settings;     /* From settings_to_json. */
    struct acquisition acquisition;
};

/* Scans [first_scan, end_scan) are missing. */
struct run_gap {
    uint64_t first_scan, end_scan;
    const char *cause; /* A name, such as "overrun". */
};

/* The cause of a gap that the analysis did not have: the log could not keep the data. */
#define GAP_NOT_STORED "not_stored"
