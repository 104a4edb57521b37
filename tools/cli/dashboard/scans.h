/* The scans that pages ask for. One thread of low priority makes them, one at a time, and makes
 * each again now and then for as long as it is asked for. */
#pragma once

#include "tools/cli/dashboard/scan_job.h"

struct scans;

struct scans *scans_start(void);

/* No call may follow. It does not wait for a scan that is being made: it returns false, and the
 * process has to end without freeing the tabs. */
bool scans_stop(struct scans *scans);

/* Any thread may ask, and none waits. It gives JSON text for the caller to free: {"version",
 * "pending"}, and "answer", from scan_job_run, if there is one of another version than the caller's
 * last. It is pending until the first answer. */
char *scans_ask(struct scans *scans, const struct scan_job *job, int64_t since_version);
