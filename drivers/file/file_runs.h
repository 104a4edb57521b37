/* The runs in one file, as a device would have given them. */
#pragma once

#include "proto/block.h"
#include "proto/settings.h"

struct file_run {
    struct acquisition acquisition;
    struct block_buffer data;  /* Empty if it could not be read. */
    struct settings *settings; /* The user's, and what the file shows where the user is silent. */
    json_t *facts;             /* For its result, and in the keys of one; see stream.recorded. */
};

/* All zeros is none. */
struct file_runs {
    struct file_run *each;
    size_t count, capacity;
};

/* Copies what it is given. The new run's facts hold an empty array of warnings. */
struct file_run *file_runs_add(struct file_runs *runs, const struct acquisition *acquisition,
                               const struct block *block, const struct settings *settings);

/* Adds a run without data, whose facts are a whole result. */
void file_runs_add_failure(struct file_runs *runs, const struct settings *settings,
                           const struct error *cause);
void file_runs_free(struct file_runs *runs);

/* The result of a file that cannot be used. */
json_t *bad_file_result(const struct settings *settings, const struct error *cause);

/* Accepts NULL. */
bool is_bad_file_result(const json_t *result);
