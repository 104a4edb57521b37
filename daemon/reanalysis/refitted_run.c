#include "daemon/reanalysis/refitted_run.h"

#include "daemon/analysis/report.h"

static json_t *analyse(const struct refitter *refitter, struct log_raw *raw,
                       struct analysis *analysis)
{
    analysis_use_curves(analysis, refitter->curves);
    bool is_whole = true;
    for (struct error damage; log_raw_remains(raw);) {
        const bool is_read = log_raw_next(raw, &damage);
        if (is_read)
            analysis_add(analysis, &raw->buffer.block);
        is_whole &= is_read;
        if (refitter->report)
            refitter->report(refitter->context, raw->run,
                             (double)raw->next_chunk / (double)raw->chunk_count,
                             is_read ? NULL : &damage);
    }
    json_t *result = analysis_finish(analysis);
    if (!is_whole)
        report_add_warning(result, "gap");
    return result;
}

/* What the original result knows of how the run was taken, and its raw data does not. */
static void keep_circumstances(const json_t *entry, json_t *result)
{
    json_auto_t *circumstances = report_circumstances(entry);
    for (size_t i = 0; i < json_array_size(circumstances); i++)
        report_add_warning(result, json_string_value(json_array_get(circumstances, i)));
    for (const char *const *key = WORDS("file", "sweep", "sweeps", "notes", "run"); *key; key++)
        if (json_object_get(entry, *key))
            json_object_set(result, *key, json_object_get(entry, *key));
}

bool refitted_run_make(const struct refitter *refitter, const json_t *entry,
                       const struct settings *settings, struct refitted_run *refitted,
                       struct error *error)
{
    const int64_t run = json_integer_value(json_object_get(entry, "run"));
    struct log_raw raw = {0};
    *refitted = (struct refitted_run){0};
    if (!log_reader_raw(refitter->reader, run, &raw, error))
        return false;
    refitted->analysis = analysis_new(settings, &raw.acquisition, error);
    if (refitted->analysis)
        refitted->result = analyse(refitter, &raw, refitted->analysis);
    log_raw_free(&raw);

    const char *refusal = json_string_value(json_object_get(refitted->result, "message"));
    if (refusal)
        error_set(error, "%s", refusal);
    if (!refitted->result || refusal) {
        error_prefix(error, "run %lld", (long long)run);
        refitted_run_free(refitted);
        return false;
    }
    keep_circumstances(entry, refitted->result);
    return true;
}

void refitted_run_free(struct refitted_run *refitted)
{
    json_decref(refitted->result);
    analysis_free(refitted->analysis);
    *refitted = (struct refitted_run){0};
}
