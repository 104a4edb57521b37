#include "tools/cli/fit/progress.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "proto/clock.h"
#include "proto/text.h"

#define PAUSE_s 2.0
#define LARGE_FILE_BYTES 100e6

static void say(struct progress *progress, size_t index, const char *text)
{
    const struct arguments *arguments = progress->arguments;
    char *path = text_printable(arguments->operands[index]);
    progress->quiet_until_s = clock_steady_s() + PAUSE_s;
    fprintf(stderr, "%s: file %zu of %zu, %s: %s\n", arguments->command->name, index + 1,
            arguments->operand_count, path, text);
    free(path);
}

struct progress progress_begin(const struct arguments *arguments)
{
    return (struct progress){arguments, clock_steady_s() + PAUSE_s};
}

void progress_turn_to(struct progress *progress, size_t index)
{
    struct stat facts;
    const double bytes =
        stat(progress->arguments->operands[index], &facts) == 0 ? (double)facts.st_size : 0;
    if (bytes < LARGE_FILE_BYTES && clock_steady_s() < progress->quiet_until_s)
        return;
    char text[64];
    snprintf(text, sizeof text, "reading %.1f MB", bytes / 1e6);
    say(progress, index, text);
}

void progress_report(struct progress *progress, size_t index, double share)
{
    if (clock_steady_s() < progress->quiet_until_s)
        return;
    char text[64];
    snprintf(text, sizeof text, "%.0f%% analysed", 100 * share);
    say(progress, index, text);
}

void progress_report_run(struct progress *progress, int64_t run, double share)
{
    if (clock_steady_s() < progress->quiet_until_s)
        return;
    fprintf(stderr, "%s: run %lld: %.0f%%\n", progress->arguments->command->name, (long long)run,
            100 * share);
    progress->quiet_until_s = clock_steady_s() + PAUSE_s;
}
