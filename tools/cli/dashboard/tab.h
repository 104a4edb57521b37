/* What one tab of the page shows: a daemon, or a log. Any thread may call these. The caller owns
 * the JSON, and a revision is REVISION_FIRST or REVISION_LATEST. */
#pragma once

#include "tools/cli/dashboard/archive.h"
#include "tools/cli/dashboard/feed.h"

/* It has one of the two. */
struct tab {
    struct feed *feed;
    struct archive *archive;
};

const char *tab_name(const struct tab *tab);

/* As feed_state or archive_state. */
char *tab_state(const struct tab *tab, int64_t since_version);

/* These two answer as the daemon's requests of the same names do, refusals with their "message"
 * included, and give NULL if it is silent. `before` may be 0, for the newest runs. */
json_t *tab_runs(const struct tab *tab, int64_t before, int64_t revision, struct error *error);
json_t *tab_run(const struct tab *tab, int64_t run, int64_t revision, struct error *error);

/* A reader of the raw data. It fails for a daemon whose log is not to be had on this machine. */
struct log_reader *tab_open_log(const struct tab *tab, struct error *error);
