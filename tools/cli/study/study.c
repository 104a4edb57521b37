/* tpar study: reruns the paper's study of bias and scatter, and extends it to a real trap. */
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/command_line.h"
#include "daemon/fit/trap/store.h"
#include "proto/memory.h"
#include "tools/cli/study/beck_error.h"
#include "tools/cli/study/figures.h"
#include "tools/cli/study/shard.h"
#include "tools/cli/study/workers.h"

enum {
    MAX_THREADS = 1024,
    LONGEST_FILE_NAME = 64,
    PROGRESS_PAUSE_S = 3,
};

static const double EXAMPLE_K = 2.66;

struct request {
    const char *folder;
    int64_t seed, shot_count, thread_count;
    int scope;
    bool is_merge, is_shard;
    struct shard shard;
    struct tpar_curves *curves;
};

static bool read_request(const struct arguments *arguments, struct request *request,
                         struct error *error)
{
    const char *folder = arguments_value(arguments, "output");
    const char *shard = arguments_value(arguments, "shard");
    *request = (struct request){.folder = folder ? folder : "study",
                                .seed = 1,
                                .shot_count = 1000,
                                .thread_count = workers_available(),
                                .is_merge = arguments_value(arguments, "merge"),
                                .is_shard = shard,
                                .shard = {1, 1}};
    if (request->is_merge != (arguments->operand_count > 0))
        return FAIL(error, "--merge and the shards' files go together; see --help");
    if (request->is_merge &&
        (shard || arguments_value(arguments, "seed") || arguments_value(arguments, "shots") ||
         arguments_value(arguments, "part")))
        return FAIL(error,
                    "--merge takes no --shard, --part, --seed or --shots: the files hold them");
    if (strlen(request->folder) >= PATH_MAX - LONGEST_FILE_NAME)
        return FAIL(error, "--output: the path is too long");
    return arguments_choice(arguments, "part", scope_names, &request->scope, error) &&
           arguments_integer(arguments, "seed", 0, INT64_MAX, &request->seed, error) &&
           arguments_integer(arguments, "shots", 2, STUDY_MAX_SHOTS, &request->shot_count, error) &&
           arguments_integer(arguments, "threads", 1, MAX_THREADS, &request->thread_count, error) &&
           (!shard || shard_parse(shard, &request->shard, error));
}

/* Before the work, so that it is not done in vain. */
static bool prepare_folder(const char *folder, struct error *error)
{
    char inside[PATH_MAX];
    snprintf(inside, sizeof inside, "%s/.", folder);
    return ((mkdir(folder, 0777) == 0 || errno == EEXIST) && access(inside, W_OK) == 0) ||
           FAIL(error, "%s: %s", folder, strerror(errno));
}

/* The files of a study, written one after another. Once one fails the rest are not opened. */
struct output {
    const char *folder;
    char path[PATH_MAX];
    FILE *file;
    bool has_failed;
    struct error *error;
};

static void fail_output(struct output *output)
{
    output->has_failed = true;
    error_set(output->error, "%s: %s", output->path, strerror(errno));
}

static bool finish_file(struct output *output)
{
    if (output->file) {
        const bool had_error = ferror(output->file);
        if (fclose(output->file) != 0 || had_error)
            fail_output(output);
        output->file = NULL;
    }
    return !output->has_failed;
}

static bool next_file(struct output *output, const char *name, const char *extension)
{
    if (!finish_file(output))
        return false;
    snprintf(output->path, sizeof output->path, "%s/%s.%s", output->folder, name, extension);
    output->file = fopen(output->path, "w");
    if (!output->file)
        fail_output(output);
    return output->file;
}

static void save_paper_extras(struct output *output, const struct plan *plan,
                              const struct summary *summaries)
{
    if (next_file(output, "limits", "csv"))
        summary_write_limits(output->file, plan, summaries);

    struct fit_result result;
    struct tpar_curve curve;
    trial_example(plan->seed, EXAMPLE_K, &result, &curve);
    if (next_file(output, "example", "csv"))
        summary_write_curve(output->file, &curve);
    if (next_file(output, "example", "svg"))
        figure_write_example(output->file, EXAMPLE_K, &result, &curve);
}

static void save_beck_errors(struct output *output, struct tpar_curves *curves)
{
    struct beck_errors errors;
    if (finish_file(output) && !beck_errors_find(curves, &errors, output->error))
        output->has_failed = true;
    if (next_file(output, "beck_error", "csv"))
        beck_errors_write_table(output->file, &errors);
    if (next_file(output, "beck_error", "svg"))
        beck_errors_write_figure(output->file, &errors);
}

static bool save_results(const struct request *request, const struct plan *plan,
                         const struct summary *summaries, struct error *error)
{
    struct output output = {.folder = request->folder, .error = error};
    for (enum part part = 0; part < PART_COUNT; part++) {
        if (!scope_holds(plan->scope, part))
            continue;
        if (next_file(&output, part_name(part), "csv"))
            summary_write_part(output.file, plan, summaries, part);
        if (next_file(&output, part_name(part), "svg"))
            figure_write_part(output.file, plan, summaries, part);
    }
    if (scope_holds(plan->scope, PART_WINDOWS))
        save_paper_extras(&output, plan, summaries);
    if (scope_holds(plan->scope, PART_TRAP))
        save_beck_errors(&output, request->curves);
    return finish_file(&output);
}

static void print_trap_point(const struct point *point, const struct summary *summary)
{
    printf("trap at %4g K     bias %+.1f%%, scatter %.1f%%, coverage %.0f%%, doubtful %.1f%%, "
           "of %zu fitted\n",
           point->value, 100 * summary->bias, 100 * summary->scatter, 100 * summary->coverage,
           100 * summary->doubtful, summary->fitted);
}

static void print_limit(const struct series *series, double limit_K_m, bool as_json)
{
    if (as_json) {
        json_t *json =
            json_pack("{s:s,s:f,s:o?}", "model", tpar_model_name(series->model), "window_share",
                      series->window_share, "limit_K_m", json_real(limit_K_m));
        print_json_line(json);
        json_decref(json);
    } else if (isnan(limit_K_m)) {
        printf("%-18s too few shots to place the 10%% limit\n", series->label);
    } else {
        printf("%-18s 10%% scatter at %.3g K cm\n", series->label, 100 * limit_K_m);
    }
}

static bool report(const struct request *request, const struct plan *plan,
                   const struct trial *trials, bool as_json, struct error *error)
{
    struct summary *summaries = summarise(plan, trials);
    for (size_t i = 0; i < plan->point_count; i += plan_series_length(plan, i))
        if (plan->points[i].series->part == PART_WINDOWS)
            print_limit(plan->points[i].series, summary_limit_K_m(plan, summaries, i), as_json);
    for (size_t i = 0; i < plan->point_count && !as_json; i++)
        if (plan->points[i].series->part == PART_TRAP)
            print_trap_point(&plan->points[i], &summaries[i]);
    const bool saved = save_results(request, plan, summaries, error);
    free(summaries);
    if (saved)
        fprintf(stderr, "tpar study: the tables and figures are in %s\n", request->folder);
    return saved;
}

/* Before the trials, whose progress would otherwise be meaningless. */
static bool solve_traps(struct plan *plan, struct tpar_curves *curves, struct error *error)
{
    if (!plan_solve(plan, curves, error))
        return false;
    while (!curves_wait(curves, PROGRESS_PAUSE_S))
        fprintf(stderr, "tpar study: %zu curves of the trap left to solve\n",
                curves_progress(curves).pending);
    return true;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct request request;
    struct error error;
    if (!read_request(arguments, &request, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    if (!prepare_folder(request.folder, &error))
        return arguments_fail(arguments, EXIT_FAILED, &error);

    request.curves = tpar_curves_new(NULL);
    if (!request.curves)
        memory_exhausted();
    struct plan plan = {0};
    struct trial *trials = NULL;
    bool done;
    if (request.is_merge) {
        done = shards_merge(arguments->operands, arguments->operand_count, &plan, &trials, &error);
    } else {
        plan = plan_make(request.scope, request.seed, request.shot_count);
        trials = memory_new(plan_trial_count(&plan), sizeof *trials);
        done = solve_traps(&plan, request.curves, &error);
        if (done)
            workers_run(&plan, shard_first_trial(&plan, request.shard),
                        shard_end_trial(&plan, request.shard), request.thread_count, trials);
    }
    if (done && request.is_shard)
        done = shard_save(request.folder, &plan, request.shard, trials, &error);
    else if (done)
        done = report(&request, &plan, trials, arguments_value(arguments, "json"), &error);
    free(trials);
    plan_free(&plan);
    tpar_curves_free(request.curves);
    return done ? EXIT_DONE : arguments_fail(arguments, EXIT_FAILED, &error);
}

static const struct flag flags[] = {
    {"output", "FOLDER", "where to write the tables and figures (study)"},
    {"part", "all|paper|trap", "the paper's ideal plasma, or the real trap (all)"},
    {"shots", "N", "shots for each point (1000)"},
    {"seed", "N", "results depend on this and --shots alone (1)"},
    {"threads", "N", "how many fit shots (one for each core)"},
    {"shard", "K/N", "do the Kth of N parts, and write FOLDER/shard-K-of-N.json"},
    {"merge", NULL, "make the tables and figures from the shards in FILE..."},
    {"json", NULL, "print the 10% limits as JSON"},
    {NULL},
};

const struct command study_command = {
    .name = "tpar study",
    .operands = "[FILE...]",
    .summary = "Measure bias and scatter on simulated shots: the paper's, and a real trap's.",
    .details = "On a cluster, run each shard by itself and then merge them:\n"
               "  parallel tpar study --threads 1 --shard {}/8 ::: $(seq 8)\n"
               "  tpar study --merge study/shard-*-of-8.json",
    .example = "tpar study --shots 200 --output study",
    .flags = flags,
    .run = run,
};
