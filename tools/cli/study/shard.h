/* A study cut into shards: each holds a stretch of the trials, with every digit, in a JSON file. */
#pragma once

#include "proto/error.h"
#include "tools/cli/study/trial.h"

enum {
    STUDY_MAX_SHOTS = 100000,
    STUDY_MAX_SHARDS = 100000,
};

/* Shard `number` of `count`, from 1. */
struct shard {
    size_t number, count;
};

/* Reads "2/8". */
bool shard_parse(const char *text, struct shard *shard, struct error *error);

size_t shard_first_trial(const struct plan *plan, struct shard shard);
size_t shard_end_trial(const struct plan *plan, struct shard shard);

/* Writes FOLDER/shard-2-of-8.json. `trials` has room for the whole plan. */
bool shard_save(const char *folder, const struct plan *plan, struct shard shard,
                const struct trial *trials, struct error *error);

/* Joins the files, which must hold each shard of one study once. Sets `*plan` and `*trials`, which
 * start as zeros, and which the caller frees even after a failure. */
bool shards_merge(char *const *paths, size_t path_count, struct plan *plan, struct trial **trials,
                  struct error *error);
