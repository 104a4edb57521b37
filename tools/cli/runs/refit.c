/* tpar refit: a stored run's raw data through the analysis again, with other settings. */
#include "daemon/analysis/options.h"
#include "daemon/config.h"
#include "daemon/flags.h"
#include "daemon/reanalysis/like_runs.h"
#include "daemon/run_parameters.h"
#include "daemon/table_files.h"
#include "proto/log/editor.h"
#include "tools/cli/fit/outcome.h"
#include "tools/cli/fit/pictures.h"
#include "tools/cli/fit/progress.h"
#include "tools/cli/fit/solving.h"
#include "tools/cli/result_text.h"
#include "tools/cli/runs/selection.h"

struct job {
    const struct arguments *arguments;
    struct refitter refitter;
    struct log_editor *editor; /* NULL for --dry-run. */
    struct outcomes outcomes;
    struct progress progress;
    struct pictures *pictures;

    bool is_joint;
    struct like_runs like;
};

static void report(void *context, int64_t run, double share, const struct error *damage)
{
    struct job *job = context;
    if (damage)
        job->outcomes.code = arguments_fail(job->arguments, EXIT_FAILED, damage);
    progress_report_run(&job->progress, run, share);
}

static bool store(struct job *job, const struct settings *settings,
                  const struct refitted_run *refitted, struct error *error)
{
    int64_t revision;
    json_auto_t *values = options_settings_to_store(settings);
    parameters_put_in_settings(values, json_object_get(refitted->result, "parameters"));
    json_auto_t *curve = analysis_curve(refitted->analysis);
    return log_editor_add_revision(job->editor, entry_run(refitted->result), values,
                                   refitted->result, curve, &revision, error) &&
           json_object_set_new(refitted->result, "revision", json_integer(revision)) == 0;
}

/* From the latest result, so that a correction outlives the next refit. */
static bool give_parameters(const struct job *job, json_t *result, struct error *error)
{
    json_auto_t *latest =
        log_reader_result(job->refitter.reader, entry_run(result), REVISION_LATEST, error);
    parameters_put(result, json_object_get(latest, "parameters"));
    run_parameters_apply(job->arguments->settings,
                         json_string_value(json_object_get(result, "file")), result);
    return latest;
}

/* To mend a label must not undo an earlier refit. */
static int64_t base_revision(const struct selection *selection)
{
    const struct arguments *arguments = selection->arguments;
    if (arguments_value(arguments, "revision"))
        return selection->revision;
    const bool relabels = arguments_value(arguments, "parameter") ||
                          arguments_value(arguments, "parameters-from-name");
    return relabels ? REVISION_LATEST : 0;
}

static bool refit(void *context, const struct selection *selection, json_t *entry,
                  struct error *error)
{
    struct job *job = context;
    json_auto_t *recorded = entry_check_file(entry, error)
                                ? log_reader_settings(selection->reader, entry_run(entry),
                                                      base_revision(selection), error)
                                : NULL;
    struct settings *settings =
        recorded ? config_with_suggestions(job->arguments->settings, recorded, error) : NULL;
    if (recorded && !settings)
        error_prefix(error, "run %lld", (long long)entry_run(entry));
    struct refitted_run refitted = {0};
    bool is_done = settings &&
                   refitted_run_make(&job->refitter, entry, settings, &refitted, error) &&
                   give_parameters(job, refitted.result, error);
    if (job->is_joint)
        like_runs_add(&job->like, entry_run(entry), settings, &refitted);
    if (is_done) {
        is_done = !job->editor || store(job, settings, &refitted, error);
        json_object_set_new(refitted.result, "stored", json_boolean(job->editor && is_done));
        char label[32];
        snprintf(label, sizeof label, "run %lld", (long long)entry_run(entry));
        pictures_add(job->pictures, label, refitted.result, refitted.analysis);
        outcomes_print(&job->outcomes, NULL, refitted.result);
    }
    refitted_run_free(&refitted);
    settings_free(settings);
    return is_done;
}

static void print_joint_result(struct job *job)
{
    struct error error;
    json_auto_t *result = like_runs_fit(&job->like, &error);
    if (result) {
        json_object_set_new(result, "joint", json_true());
        pictures_add(job->pictures, "jointly", result, NULL);
        outcomes_print(&job->outcomes, NULL, result);
    } else {
        error_prefix(&error, "no joint fit");
        job->outcomes.code = arguments_fail(job->arguments, EXIT_FAILED, &error);
    }
}

static enum exit_code refit_all(const struct selection *selection, struct pictures *pictures)
{
    struct error error;
    const struct arguments *arguments = selection->arguments;
    struct job job = {arguments, .progress = progress_begin(arguments), .pictures = pictures,
                      .is_joint = arguments_value(arguments, "joint")};
    if (!arguments_value(arguments, "dry-run")) {
        job.editor =
            log_editor_open(settings_text(arguments->settings, "log.db"), LOG_MUST_EXIST, &error);
        if (!job.editor) {
            error_prefix(&error, "cannot store refits (--dry-run only prints them)");
            return arguments_fail(arguments, EXIT_FAILED, &error);
        }
    }
    job.outcomes = outcomes_begin(arguments);
    struct solving *solving = solving_begin(arguments);
    job.refitter = (struct refitter){selection->reader, solving_curves(solving), report, &job};
    const enum exit_code code = selection_visit(selection, refit, &job);
    if (job.is_joint)
        print_joint_result(&job);
    const enum exit_code fit_code = outcomes_end(&job.outcomes);
    like_runs_free(&job.like);
    solving_end(solving);
    log_editor_close(job.editor);
    return code != EXIT_DONE ? code : fit_code;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct pictures *pictures =
        table_files_load(arguments->settings, &error) ? pictures_begin(arguments, &error) : NULL;
    if (!pictures)
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct selection selection;
    enum exit_code code = selection_open(&selection, arguments, NULL);
    selection.wants_ended_runs = true;
    if (code == EXIT_DONE)
        code = refit_all(&selection, pictures);
    selection_close(&selection);
    return pictures_end(pictures) == EXIT_DONE || code == EXIT_USAGE ? code : EXIT_FAILED;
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
        (const struct flag[]){
            SELECTION_FLAGS,
            {"revision", "N|latest",
             "start from that refit's settings (0; with --parameter, latest)"},
            {"dry-run", NULL, "store nothing"},
            {"joint", NULL, "end with one temperature from all the runs; it is not stored"},
            PARAMETER_FLAG,
            NAME_TEMPLATE_FLAG,
            PICTURE_FLAGS,
            UNIT_FLAG,
            {"json", NULL, "print one JSON object a line"},
            {NULL}},
    .shared_flags = {fit_flags},
    .takes_settings = true,
    .run = run,
};
