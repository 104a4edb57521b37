#include "tools/cli/fit/operands.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <uv.h>

#include "daemon/table_files.h"
#include "proto/memory.h"
#include "tools/cli/fit/in_order.h"

#define MOST_BYTES_IN_HAND 256e6 /* Of files, unless one alone is larger. */
#define STREAM_WEIGHT 2          /* Its size is unknown, and two may be the same stream. */

enum {
    MOST_JOBS = 1024,
    KEPT_BYTES = 4 << 20,
};

static bool read_jobs(const struct arguments *arguments, int64_t *jobs, struct error *error)
{
    *jobs = uv_available_parallelism();
    return arguments_integer(arguments, "jobs", 1, MOST_JOBS, jobs, error);
}

enum exit_code operands_open(const struct arguments *arguments, struct input *input)
{
    struct error error;
    if (!input_open(arguments->settings, input, &error) ||
        !(arguments->operand_count > 0 || FAIL(&error, "name a FILE; see --help")) ||
        !read_jobs(arguments, &(int64_t){0}, &error) ||
        !table_files_load(arguments->settings, &error) ||
        !analysis_check_settings(arguments->settings, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    return input_read_ramp(input, &error) ? EXIT_DONE
                                          : arguments_fail(arguments, EXIT_FAILED, &error);
}

struct turn {
    struct progress *progress;
    size_t index;
};

static void report_share(void *context, double share)
{
    const struct turn *turn = context;
    progress_report(turn->progress, turn->index, share);
}

struct fitted_file operands_fit(const struct arguments *arguments, const struct input *input,
                                size_t index, struct progress *progress, struct tpar_curves *curves)
{
    const struct file_fitter fitter = {arguments->settings, curves, report_share,
                                       &(struct turn){progress, index}};
    progress_turn_to(progress, index);
    return fitted_file_read(&fitter, input, arguments->operands[index]);
}

struct batch {
    const struct arguments *arguments;
    const struct input *input;
    struct tpar_curves *curves;
    struct file_handler handler;
    struct progress progress;
    double ramp_weight; /* Each file's recording has the ramp too. */
};

static double weigh_file(const char *path)
{
    struct stat facts;
    if (strcmp(path, "-") == 0)
        return STREAM_WEIGHT;
    if (stat(path, &facts) != 0)
        return 0;
    return S_ISREG(facts.st_mode) ? (double)facts.st_size / MOST_BYTES_IN_HAND : STREAM_WEIGHT;
}

static double weigh(void *context, size_t index)
{
    const struct batch *batch = context;
    return weigh_file(batch->arguments->operands[index]) + batch->ramp_weight;
}

static void *make(void *context, size_t index)
{
    struct batch *batch = context;
    struct fitted_file *file = memory_new(1, sizeof *file);
    *file = operands_fit(batch->arguments, batch->input, index, &batch->progress, batch->curves);
    if (batch->handler.prepare)
        batch->handler.prepare(batch->handler.context, file);
    return file;
}

static void take(void *context, size_t index, void *file)
{
    const struct batch *batch = context;
    batch->handler.take(batch->handler.context, batch->arguments->operands[index], file);
    fitted_file_free(file);
    free(file);
}

void operands_fit_all(const struct arguments *arguments, const struct input *input,
                      struct tpar_curves *curves, struct file_handler handler)
{
    int64_t jobs;
    struct error checked_already;
    read_jobs(arguments, &jobs, &checked_already);
    /* Or each short file's memory goes back to the system, and is faulted in again for the next. */
    if (arguments->operand_count > 1) {
        mallopt(M_MMAP_THRESHOLD, KEPT_BYTES);
        mallopt(M_TRIM_THRESHOLD, 4 * KEPT_BYTES);
    }
    struct batch batch = {arguments,
                          input,
                          curves,
                          handler,
                          progress_begin(arguments),
                          input->ramp_path ? weigh_file(input->ramp_path) : 0};
    in_order_run(
        &(struct ordered_work){arguments->operand_count, (size_t)jobs, &batch, weigh, make, take});
}
