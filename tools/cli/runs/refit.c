/* tpar refit: a stored run's raw data through the analysis again, with other settings. */
#include "daemon/analysis/analysis.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "daemon/flags.h"
#include "daemon/table_files.h"
#include "proto/log/store.h"
#include "tools/cli/fit/outcome.h"
#include "tools/cli/fit/progress.h"
#include "tools/cli/fit/solving.h"
#include "tools/cli/runs/selection.h"

struct job {
    struct log_store *store; /* NULL for --dry-run. */
    struct outcomes outcomes;
    struct progress progress;
    struct solving *solving;
};

/* A damaged chunk is reported, and becomes a gap. */
static json_t *analyse(struct job *job, struct log_raw *raw, struct analysis *analysis)
{
    analysis_use_curves(analysis, solving_curves(job->solving));
    bool is_whole = true;
    for (struct error error; log_raw_remains(raw);) {
        if (log_raw_next(raw, &error)) {
            analysis_add(analysis, &raw->buffer.block);
        } else {
            job->outcomes.code = arguments_fail(job->outcomes.arguments, EXIT_FAILED, &error);
            is_whole = false;
        }
        progress_report_run(&job->progress, raw->run, (double)raw->next_chunk / raw->chunk_count);
    }
    json_t *result = analysis_finish(analysis);
    if (!is_whole)
        report_add_warning(result, "gap");
    return result;
}

static bool store(struct job *job, int64_t run, const struct settings *settings, json_t *result,
                  struct analysis *analysis, struct error *error)
{
    int64_t revision;
    json_auto_t *values = options_settings_to_store(settings);
    json_auto_t *curve = analysis_curve(analysis);
    const bool is_stored =
        log_store_begin(job->store, error) &&
        log_store_add_revision(job->store, run, values, result, curve, &revision, error) &&
        log_store_commit(job->store, error);
    if (is_stored)
        json_object_set_new(result, "revision", json_integer(revision));
    else
        log_store_rollback(job->store);
    return is_stored;
}

/* What the original result knows of how the run was taken, and its raw data does not. */
static void keep_circumstances(const json_t *entry, json_t *result)
{
    json_auto_t *circumstances = report_circumstances(entry);
    for (size_t i = 0; i < json_array_size(circumstances); i++)
        report_add_warning(result, json_string_value(json_array_get(circumstances, i)));
    entry_copy_file(entry, result);
    if (json_object_get(entry, "notes"))
        json_object_set(result, "notes", json_object_get(entry, "notes"));
}

static bool refit_raw(struct job *job, struct log_raw *raw, json_t *recorded, const json_t *entry,
                      struct error *error)
{
    struct settings *settings =
        config_with_suggestions(job->outcomes.arguments->settings, recorded, error);
    struct analysis *analysis = settings ? analysis_new(settings, &raw->acquisition, error) : NULL;
    json_auto_t *result = analysis ? analyse(job, raw, analysis) : NULL;
    const char *refusal = json_string_value(json_object_get(result, "message"));
    if (refusal)
        error_set(error, "%s", refusal);
    if (!result || refusal) {
        error_prefix(error, "run %lld", (long long)raw->run);
        analysis_free(analysis);
        settings_free(settings);
        return false;
    }
    keep_circumstances(entry, result);
    json_object_set_new(result, "run", json_integer(raw->run));
    const bool is_kept = !job->store || store(job, raw->run, settings, result, analysis, error);
    json_object_set_new(result, "stored", json_boolean(job->store && is_kept));
    outcomes_print(&job->outcomes, NULL, result);
    analysis_free(analysis);
    settings_free(settings);
    return is_kept;
}

static bool refit(void *context, const struct selection *selection, json_t *entry,
                  struct error *error)
{
    if (!entry_check_file(entry, error))
        return false;
    struct log_raw raw = {0};
    json_auto_t *recorded = log_reader_settings(selection->reader, entry_run(entry), 0, error);
    const bool is_done = recorded &&
                         log_reader_raw(selection->reader, entry_run(entry), &raw, error) &&
                         refit_raw(context, &raw, recorded, entry, error);
    log_raw_free(&raw);
    return is_done;
}

static enum exit_code refit_all(const struct selection *selection)
{
    struct error error;
    const struct arguments *arguments = selection->arguments;
    struct job job = {.progress = progress_begin(arguments)};
    if (!arguments_value(arguments, "dry-run")) {
        job.store =
            log_store_open(settings_text(arguments->settings, "log.db"), LOG_MUST_EXIST, &error);
        if (!job.store) {
            error_prefix(&error, "cannot store refits (--dry-run only prints them)");
            return arguments_fail(arguments, EXIT_FAILED, &error);
        }
    }
    job.outcomes = outcomes_begin(arguments);
    job.solving = solving_begin(arguments);
    const enum exit_code code = selection_visit(selection, refit, &job);
    const enum exit_code fit_code = outcomes_end(&job.outcomes);
    solving_end(job.solving);
    log_store_close(job.store);
    return code != EXIT_DONE ? code : fit_code;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    if (!table_files_load(arguments->settings, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct selection selection;
    enum exit_code code = selection_open(&selection, arguments, NULL);
    if (code == EXIT_DONE)
        code = refit_all(&selection);
    selection_close(&selection);
    return code;
}

const struct command refit_command = {
    .name = "tpar refit",
    .operands = "RUN...",
    .summary = "Fit stored runs again with other settings; the original results stay.",
    .details =
        SELECTION_HELP "\nEach run keeps its recorded settings, except those given here. The "
                       "exit code is 3 if\na run gave no temperature.",
    .example = "tpar refit --db runs.db --length 12mm 10-20",
    .flags =
        (const struct flag[]){SELECTION_FLAGS,
                              {"dry-run", NULL, "store nothing; works beside a running daemon"},
                              {"json", NULL, "print one JSON object a line"},
                              {NULL}},
    .shared_flags = {fit_flags},
    .takes_settings = true,
    .run = run,
};
