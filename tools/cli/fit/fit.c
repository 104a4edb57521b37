/* tpar fit: the temperature in each of a user's files. */
#include "daemon/analysis/joint_runs.h"
#include "daemon/analysis/options.h"
#include "daemon/flags.h"
#include "tools/cli/fit/describe.h"
#include "tools/cli/fit/operands.h"
#include "tools/cli/fit/outcome.h"
#include "tools/cli/fit/pictures.h"
#include "tools/cli/fit/solving.h"

struct job {
    struct pictures *pictures;
    struct outcomes outcomes;
    bool is_joint;
    struct joint_runs joint;
};

static void prepare(void *context, const struct fitted_file *file)
{
    const struct job *job = context;
    pictures_scan(job->pictures, file->result, file->analysis);
}

static void take(void *context, const char *path, const struct fitted_file *file)
{
    struct job *job = context;
    pictures_add(job->pictures, path, file->result, file->analysis);
    outcomes_print(&job->outcomes, path, file->result);
    if (job->is_joint)
        joint_runs_add(&job->joint, file->analysis, file->result);
}

static enum exit_code fit_files(const struct arguments *arguments, const struct input *input)
{
    struct error error;
    struct tpar_setup options;
    struct job job = {.is_joint = arguments_value(arguments, "joint")};
    if (!options_from_settings(arguments->settings, &options, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    job.pictures = pictures_begin(arguments, &error);
    if (!job.pictures)
        return arguments_fail(arguments, EXIT_USAGE, &error);
    job.outcomes = outcomes_begin(arguments);
    struct solving *solving = solving_begin(arguments);
    operands_fit_all(arguments, input, solving_curves(solving),
                     (struct file_handler){&job, take, prepare});
    if (job.is_joint) {
        tpar_setup_use_curves(&options, solving_curves(solving));
        json_auto_t *result = joint_runs_fit(&job.joint, &options);
        json_object_set_new(result, "joint", json_true());
        pictures_add(job.pictures, "jointly", result, NULL);
        outcomes_print(&job.outcomes, NULL, result);
    }
    joint_runs_free(&job.joint);
    solving_end(solving);
    const enum exit_code code = outcomes_end(&job.outcomes);
    return pictures_end(job.pictures) == EXIT_DONE ? code : EXIT_FAILED;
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
            PICTURE_FLAGS,
            UNIT_FLAG,
            JOBS_FLAG,
            {"json", NULL, "print one JSON object a line"},
            {"joint", NULL, "end with one temperature from all the files"},
            {"describe", NULL, "show how each file is understood, and do not fit"},
            {NULL},
        },
    .shared_flags = {input_flags, fit_flags},
    .takes_settings = true,
    .run = run,
};
