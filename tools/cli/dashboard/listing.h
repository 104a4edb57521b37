/* What a daemon's and a log's lists of results have in common. */
#pragma once

#include <jansson.h>
#include <stdint.h>

enum {
    LISTING_RUNS = 200 /* On one page. */
};

/* Of `entries`, newest first or NULL, those whose runs have ended, oldest first. */
json_t *listing_of_ended(const json_t *entries);

/* Versions go on from those of an earlier dashboard, whose pages may still be open. */
int64_t listing_first_version(void);
