/* tpar import: a user's files into the run log, each as one run. */
#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/flags.h"
#include "daemon/run_parameters.h"
#include "proto/clock.h"
#include "proto/log/editor.h"
#include "proto/log/reader.h"
#include "proto/text.h"
#include "tools/cli/fit/operands.h"
#include "tools/cli/fit/outcome.h"
#include "tools/cli/fit/solving.h"
#include "tools/cli/result_text.h"

struct job {
    const struct arguments *arguments;
    struct log_editor *editor;
    struct outcomes outcomes;
};

static bool is_repeated(const struct job *job, const char *shot_id)
{
    struct error error;
    struct log_reader *reader =
        log_reader_open(settings_text(job->arguments->settings, "log.db"), &error);
    const struct log_page page = {.shot_id = shot_id, .limit = 1};
    json_auto_t *earlier = reader ? log_reader_list(reader, &page, 0, &error) : NULL;
    log_reader_close(reader);
    return json_array_size(earlier) > 0;
}

/* A result that could not be stored gets a message. */
static void store(struct job *job, const char *path, const struct fitted_file *file)
{
    const struct recording *recording = &file->recording;
    json_t *result = file->result;
    json_auto_t *curve = analysis_curve(file->analysis);
    json_auto_t *settings = options_settings_to_store(recording->settings);
    run_parameters_apply(job->arguments->settings, path, result);
    parameters_put_in_settings(settings, json_object_get(result, "parameters"));
    const struct run_header header = {
        .started_s = clock_wall_s(),
        .driver = "file",
        .shot_id = arguments_value(job->arguments, "shot-id"),
        .note = arguments_value(job->arguments, "note"),
        .source = path,
        .settings = settings,
        .acquisition = recording->acquisition,
    };
    if (header.shot_id && is_repeated(job, header.shot_id))
        report_add_warning(result, "repeated_shot_id");
    struct error error;
    int64_t run;
    const bool is_stored =
        log_editor_add_run(job->editor, &header, &recording->block, result, curve, &run, &error);
    json_object_set_new(result, "stored", json_boolean(is_stored));
    if (is_stored)
        json_object_set_new(result, "run", json_integer(run));
    else
        json_object_set_new(result, "message", text_to_json(error.message));
}

static void take(void *context, const char *path, const struct fitted_file *file)
{
    struct job *job = context;
    if (file->analysis)
        store(job, path, file);
    outcomes_print(&job->outcomes, path, file->result);
}

static enum exit_code import_files(const struct arguments *arguments, const struct input *input)
{
    struct error error;
    struct job job = {arguments, log_editor_open(settings_text(arguments->settings, "log.db"),
                                                 LOG_CREATE, &error)};
    if (!job.editor)
        return arguments_fail(arguments, EXIT_FAILED, &error);
    struct solving *solving = solving_begin(arguments);
    job.outcomes = outcomes_begin(arguments);
    operands_fit_all(arguments, input, solving_curves(solving), (struct file_handler){&job, take});
    log_editor_close(job.editor);
    solving_end(solving);
    return outcomes_end(&job.outcomes);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct input input;
    enum exit_code code = operands_open(arguments, &input);
    if (code == EXIT_DONE)
        code = import_files(arguments, &input);
    input_close(&input);
    return code;
}

const struct command import_command = {
    .name = "tpar import",
    .operands = "FILE...",
    .summary = "Store files in the run log, to show, replay and refit.",
    .details = "It reads what tpar fit reads. The exit code is 1 if any file could not be read or "
               "stored,\nand otherwise 3 if any gave no temperature.",
    .example = "tpar import --db lab.db --length 1cm shot*.csv",
    .flags =
        (const struct flag[]){
            {"db", "FILE", "the run log (tpar.db)", "log.db"},
            {"shot-id", "ID", "the experiment's name for the run"},
            {"note", "TEXT", "a note to store with each run"},
            PARAMETER_FLAG,
            NAME_TEMPLATE_FLAG,
            UNIT_FLAG,
            JOBS_FLAG,
            {"json", NULL, "print one JSON object a line"},
            {NULL},
        },
    .shared_flags = {input_flags, fit_flags},
    .takes_settings = true,
    .run = run,
};
