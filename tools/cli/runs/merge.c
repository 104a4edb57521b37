/* tpar merge: the runs of rescue files, or of any other logs, into a log. */
#include "proto/log/merge.h"
#include "daemon/command_line.h"
#include "proto/text.h"

struct job {
    const struct arguments *arguments;
    const char *path;
    size_t counts[MERGE_PRESENT + 1];
};

static void on_merged(void *context, int64_t source_run, int64_t target_run,
                      enum merge_change change)
{
    struct job *job = context;
    job->counts[change]++;
    if (source_run == target_run)
        return;
    text_print(stdout, job->path);
    printf(": run %lld is run %lld in the log, where another run has its number\n",
           (long long)source_run, (long long)target_run);
}

static void on_failed(void *context, const struct error *error)
{
    const struct job *job = context;
    arguments_fail(job->arguments, EXIT_FAILED, error);
}

static bool merge_file(const struct arguments *arguments, struct log_store *store, const char *path)
{
    struct job job = {arguments, path};
    const bool is_whole =
        log_merge(store, path, (struct merge_listener){&job, on_merged, on_failed});
    text_print(stdout, path);
    printf(": %zu runs added, %zu completed, %zu there already; %s\n", job.counts[MERGE_ADDED],
           job.counts[MERGE_COMPLETED], job.counts[MERGE_PRESENT],
           is_whole ? "all of it is in the log" : "NOT ALL of it could be merged");
    return is_whole;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    if (arguments->operand_count == 0) {
        error_set(&error, "name the files to merge into the log");
        return arguments_fail(arguments, EXIT_USAGE, &error);
    }
    int64_t last_run = 0;
    for (size_t i = 0; i < arguments->operand_count; i++)
        if (!log_merge_survey(arguments->operands[i], &last_run, &error))
            return arguments_fail(arguments, EXIT_FAILED, &error);
    struct log_store *store =
        log_store_open(settings_text(arguments->settings, "log.db"), LOG_CREATE, &error);
    if (!store)
        return arguments_fail(arguments, EXIT_FAILED, &error);
    log_store_skip_to(store, last_run + 1);
    bool is_whole = true;
    for (size_t i = 0; i < arguments->operand_count; i++)
        is_whole &= merge_file(arguments, store, arguments->operands[i]);
    log_store_close(store);
    return is_whole ? EXIT_DONE : EXIT_FAILED;
}

const struct command merge_command = {
    .name = "tpar merge",
    .operands = "FILE...",
    .summary = "Copy the runs of rescue files, or of other logs, into a log.",
    .details = "Runs keep their numbers; one whose number is taken gets the next free one. The "
               "files stay\nas they are, and a second merge changes nothing. The daemon must be "
               "stopped.",
    .example = "tpar merge --db runs.db rescue-*-runs.db",
    .flags =
        (const struct flag[]){
            {"db", "FILE", "the run log; it is created if need be (tpar.db)", "log.db"}, {NULL}},
    .run = run,
};
