#include "tools/cli/study/shard.h"

#include <ctype.h>
#include <errno.h>
#include <jansson.h>
#include <limits.h>
#include <string.h>

#include "proto/memory.h"

#define SHARD_FORMAT "{s:s,s:i,s:I,s:I,s:I,s:I,s:o}"

static bool is_possible(struct shard shard)
{
    return shard.number >= 1 && shard.number <= shard.count && shard.count <= STUDY_MAX_SHARDS;
}

bool shard_parse(const char *text, struct shard *shard, struct error *error)
{
    char *end;
    shard->number = strtoul(text, &end, 10);
    shard->count = *end == '/' && isdigit((unsigned char)end[1]) ? strtoul(end + 1, &end, 10) : 0;
    return (*end == '\0' && is_possible(*shard)) ||
           FAIL(error, "--shard: \"%s\" is not K/N, with K from 1 to N and N at most %d", text,
                STUDY_MAX_SHARDS);
}

size_t shard_first_trial(const struct plan *plan, struct shard shard)
{
    return (uint64_t)plan_trial_count(plan) * (shard.number - 1) / shard.count;
}

size_t shard_end_trial(const struct plan *plan, struct shard shard)
{
    return (uint64_t)plan_trial_count(plan) * shard.number / shard.count;
}

bool shard_save(const char *folder, const struct plan *plan, struct shard shard,
                const struct trial *trials, struct error *error)
{
    json_t *rows = json_array();
    for (size_t i = shard_first_trial(plan, shard); i < shard_end_trial(plan, shard); i++) {
        const struct tpar_temperature *found = &trials[i].temperature;
        json_array_append_new(rows,
                              json_pack("[ffffb]", found->value_K, found->low_K, found->high_K,
                                        trials[i].finely_binned_K, trials[i].doubtful));
    }
    json_t *json =
        json_pack(SHARD_FORMAT, "tpar_study", TPAR_VERSION, "part", plan->scope, "seed",
                  (json_int_t)plan->seed, "shots", (json_int_t)plan->shot_count, "shard",
                  (json_int_t)shard.number, "shards", (json_int_t)shard.count, "trials", rows);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/shard-%zu-of-%zu.json", folder, shard.number, shard.count);
    const bool saved = json_dump_file(json, path, JSON_COMPACT) == 0 ||
                       FAIL(error, "%s: %s", path, strerror(errno));
    json_decref(json);
    return saved;
}

struct merge {
    struct plan *plan;
    struct trial *trials;
    size_t shard_count;
    bool *is_present; /* By shard number. NULL before the first file. */
};

static bool read_trials(struct merge *merge, struct shard shard, json_t *rows)
{
    const size_t first = shard_first_trial(merge->plan, shard);
    bool whole = json_array_size(rows) == shard_end_trial(merge->plan, shard) - first;
    for (size_t i = 0; whole && i < json_array_size(rows); i++) {
        struct trial *trial = &merge->trials[first + i];
        int doubtful = 0;
        whole = json_unpack(json_array_get(rows, i), "[FFFFb!]", &trial->temperature.value_K,
                            &trial->temperature.low_K, &trial->temperature.high_K,
                            &trial->finely_binned_K, &doubtful) == 0;
        trial->doubtful = doubtful;
    }
    return whole;
}

static bool add_shard(struct merge *merge, json_t *json, struct error *error)
{
    const char *version;
    int scope;
    json_int_t seed, shots, number, count;
    json_t *rows;
    if (json_unpack(json, SHARD_FORMAT, "tpar_study", &version, "part", &scope, "seed", &seed,
                    "shots", &shots, "shard", &number, "shards", &count, "trials", &rows) != 0 ||
        !is_possible((struct shard){number, count}) || shots < 1 || shots > STUDY_MAX_SHOTS ||
        scope < 0 || scope > SCOPE_TRAP)
        return FAIL(error, "this is not a shard of a study");
    if (strcmp(version, TPAR_VERSION) != 0)
        return FAIL(error, "it was made by tpar %s, and this is %s", version, TPAR_VERSION);

    if (!merge->is_present) {
        *merge->plan = plan_make(scope, seed, shots);
        merge->trials = memory_new(plan_trial_count(merge->plan), sizeof *merge->trials);
        merge->shard_count = count;
        merge->is_present = memory_new(count + 1, sizeof *merge->is_present);
    }
    if ((enum scope)scope != merge->plan->scope || (uint64_t)seed != merge->plan->seed ||
        (size_t)shots != merge->plan->shot_count || (size_t)count != merge->shard_count)
        return FAIL(error,
                    "its part, seed, shots or number of shards differs from the first file's");
    if (merge->is_present[number])
        return FAIL(error, "shard %zu/%zu is given twice", (size_t)number, merge->shard_count);
    merge->is_present[number] = true;
    return read_trials(merge, (struct shard){number, count}, rows) ||
           FAIL(error, "its trials are damaged; run this shard again");
}

static bool add_file(struct merge *merge, const char *path, struct error *error)
{
    FILE *file = fopen(path, "r");
    if (!file)
        return FAIL(error, "%s: %s", path, strerror(errno));
    json_error_t why;
    json_t *json = json_loadf(file, 0, &why);
    fclose(file);
    if (!json)
        return FAIL(error, "%s:%d: this is not a whole shard: %s", path, why.line, why.text);
    const bool added = add_shard(merge, json, error);
    json_decref(json);
    if (!added)
        error_prefix(error, "%s", path);
    return added;
}

bool shards_merge(char *const *paths, size_t path_count, struct plan *plan, struct trial **trials,
                  struct error *error)
{
    struct merge merge = {plan};
    bool whole = true;
    for (size_t i = 0; whole && i < path_count; i++)
        whole = add_file(&merge, paths[i], error);
    for (size_t number = 1; whole && number <= merge.shard_count; number++)
        whole = merge.is_present[number] ||
                FAIL(error, "shard %zu/%zu is missing, of %zu missing in all", number,
                     merge.shard_count, merge.shard_count - path_count);
    free(merge.is_present);
    *trials = merge.trials;
    return whole;
}
