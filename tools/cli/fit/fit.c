/* tpar fit: the temperature in each of a user's files. */
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/files/recording.h"
#include "daemon/files/voltages.h"
#include "daemon/flags.h"
#include "drivers/file/file_runs.h"
#include "proto/memory.h"
#include "tools/cli/fit/describe.h"
#include "tools/cli/fit/operands.h"
#include "tools/cli/fit/outcome.h"

struct job {
    const struct settings *settings;
    const struct input *input;
    struct tpar_options options;
    struct progress progress;

    /* For --joint, or else NULL: the records of the files so far. */
    struct tpar_record **records;
    size_t record_count;
    json_t *warnings; /* Theirs, which the records alone do not show. */
};

static json_t *fit_record(struct job *job, struct shot *shot, struct error *error)
{
    struct tpar_record *record = voltages_record(shot, job->settings, error);
    if (!record)
        return NULL;
    struct tpar_result result;
    tpar_measure(record, &job->options, &result, NULL);
    if (job->records)
        job->records[job->record_count++] = record;
    else
        tpar_record_free(record);
    return report_result(&result, &job->options);
}

static json_t *fit_recording(struct job *job, struct shot *shot, struct error *error)
{
    struct recording recording;
    struct analysis *analysis = recording_make(shot, job->settings, &recording, error)
                                    ? operands_analyse(&recording, &job->progress, error)
                                    : NULL;
    json_t *result = analysis ? analysis_finish(analysis) : NULL;
    if (analysis && job->records)
        job->records[job->record_count++] = analysis_copy_record(analysis);
    analysis_free(analysis);
    recording_free(&recording);
    return result;
}

static json_t *fit_file(struct job *job, const char *path)
{
    struct error error;
    struct shot shot;
    json_t *result = NULL;
    if (input_read(job->input, path, &shot, &error)) {
        result = (shot_has_times(&shot) ? fit_recording : fit_record)(job, &shot, &error);
        if (result)
            outcome_add_notes(result, &shot);
        else
            error_prefix(&error, "%s", path);
    }
    shot_free(&shot);
    return result ? result : bad_file_result(job->settings, &error);
}

static bool is_libtpar_warning(const json_t *name)
{
    for (enum tpar_warning warning = 0; tpar_warning_name(warning); warning++)
        if (strcmp(json_string_value(name), tpar_warning_name(warning)) == 0)
            return true;
    return false;
}

static json_t *fit_jointly(struct job *job, size_t file_count)
{
    struct tpar_result result;
    tpar_measure_jointly((const struct tpar_record *const *)job->records, job->record_count,
                         &job->options, &result);
    json_t *json = report_result(&result, &job->options), *name;
    if (job->record_count < file_count)
        report_add_warning(json, tpar_warning_name(TPAR_RUNS_LEFT_OUT));
    size_t index;
    json_array_foreach (job->warnings, index, name)
        if (!is_libtpar_warning(name))
            report_add_warning(json, json_string_value(name));
    json_object_set_new(json, "joint", json_true());
    return json;
}

static enum exit_code fit_files(const struct arguments *arguments, const struct input *input)
{
    struct error error;
    struct job job = {arguments->settings, input, .progress = progress_begin(arguments)};
    if (!options_from_settings(job.settings, &job.options, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    if (arguments_value(arguments, "joint")) {
        job.records = memory_new(arguments->operand_count, sizeof(struct tpar_record *));
        job.warnings = json_array();
    }

    struct outcomes outcomes = outcomes_begin(arguments);
    for (size_t i = 0; i < arguments->operand_count; i++) {
        progress_turn_to(&job.progress, i);
        json_t *result = fit_file(&job, arguments->operands[i]);
        outcomes_print(&outcomes, arguments->operands[i], result);
        if (job.records)
            json_array_extend(job.warnings, json_object_get(result, "warnings"));
        json_decref(result);
    }
    if (job.records) {
        json_t *result = fit_jointly(&job, arguments->operand_count);
        outcomes_print(&outcomes, NULL, result);
        json_decref(result);
        for (size_t i = 0; i < job.record_count; i++)
            tpar_record_free(job.records[i]);
    }
    free(job.records);
    json_decref(job.warnings);
    return outcomes_end(&outcomes);
}

static enum exit_code describe_files(const struct arguments *arguments, const struct input *input)
{
    bool are_usable = true;
    for (size_t i = 0; i < arguments->operand_count; i++)
        are_usable &= describe_file(arguments, input, arguments->operands[i]);
    return are_usable ? EXIT_DONE : EXIT_FAILED;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct input input;
    enum exit_code code = operands_open(arguments, &input);
    if (code == EXIT_DONE)
        code = (arguments_value(arguments, "describe") ? describe_files : fit_files)(arguments,
                                                                                     &input);
    input_close(&input);
    return code;
}

const struct command fit_command = {
    .name = "tpar fit",
    .operands = "FILE...",
    .summary = "Fit the temperature in escape lists, bins, photon times or traces.",
    .details = "A FILE is a text table, or - for standard input. These need no flags:\n"
               "  escape_voltage_V    barrier_V,counts    time_s,ramp_V,counts    "
               "time_s,ramp_V,detector_V\n"
               "Every file gets a result. The exit code is 1 if any could not be read, and "
               "otherwise 3\nif any gave no temperature.",
    .example = "tpar fit --length 1cm --density 1e8/cm3 --ramp ramp.csv photons.csv",
    .flags =
        (const struct flag[]){
            {"json", NULL, "print one JSON object a line"},
            {"joint", NULL, "end with one temperature from all the files"},
            {"describe", NULL, "show how each file is understood, and do not fit"},
            {NULL},
        },
    .shared_flags = {input_flags, fit_flags},
    .takes_settings = true,
    .run = run,
};
