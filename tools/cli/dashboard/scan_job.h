/* One scan of a tab's runs. */
#pragma once

#include "daemon/reanalysis/scan.h"
#include "tools/cli/dashboard/tab.h"

struct scan_job {
    const struct tab *tab;
    char parameter[128];
    int64_t revision;
    int64_t first_run, last_run; /* Inclusive; 0 for no limit. */
};

/* {"parameters": as parameter_units gives them, "scan": as scanner_scan does or else null,
 * "message": why it is null, "no_raw_data": why no joint fit was tried, "last_run": the newest that
 * was listed}. `listing_s` is the time that it took to list the runs. */
json_t *scan_job_run(const struct scan_job *job, struct scanner *scanner, double *listing_s);
