#include "tools/cli/fit/progress.h"

#include <sys/stat.h>

#include "proto/clock.h"
#include "proto/text.h"

#define PAUSE_s 2.0
#define LARGE_FILE_BYTES 100e6

static void begin_line(struct progress *progress)
{
    const struct arguments *arguments = progress->arguments;
    fprintf(stderr, "%s: file %zu of %zu, ", arguments->command->name, progress->index + 1,
            arguments->operand_count);
    text_print(stderr, arguments->operands[progress->index]);
    progress->quiet_until_s = clock_steady_s() + PAUSE_s;
}

struct progress progress_begin(const struct arguments *arguments)
{
    return (struct progress){arguments, 0, clock_steady_s() + PAUSE_s};
}

void progress_turn_to(struct progress *progress, size_t index)
{
    progress->index = index;
    struct stat facts;
    const double bytes =
        stat(progress->arguments->operands[index], &facts) == 0 ? (double)facts.st_size : 0;
    if (bytes < LARGE_FILE_BYTES && clock_steady_s() < progress->quiet_until_s)
        return;
    begin_line(progress);
    fprintf(stderr, ": reading %.1f MB\n", bytes / 1e6);
}

void progress_report(struct progress *progress, double share)
{
    if (clock_steady_s() < progress->quiet_until_s)
        return;
    begin_line(progress);
    fprintf(stderr, ": %.0f%% analysed\n", 100 * share);
}

void progress_report_run(struct progress *progress, int64_t run, double share)
{
    if (clock_steady_s() < progress->quiet_until_s)
        return;
    fprintf(stderr, "%s: run %lld: %.0f%%\n", progress->arguments->command->name, (long long)run,
            100 * share);
    progress->quiet_until_s = clock_steady_s() + PAUSE_s;
}
