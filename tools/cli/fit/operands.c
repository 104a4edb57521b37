#include "tools/cli/fit/operands.h"

#include "daemon/barrier_file.h"

enum {
    SCANS_PER_REPORT = 1 << 16
};

enum exit_code operands_open(const struct arguments *arguments, struct input *input)
{
    struct error error;
    if (!input_open(arguments->settings, input, &error) ||
        !(arguments->operand_count > 0 || FAIL(&error, "name a FILE; see --help")) ||
        !barrier_load_table(arguments->settings, &error) ||
        !analysis_check_settings(arguments->settings, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    return input_read_ramp(input, &error) ? EXIT_DONE
                                          : arguments_fail(arguments, EXIT_FAILED, &error);
}

struct analysis *operands_analyse(const struct recording *recording, struct progress *progress,
                                  struct error *error)
{
    struct analysis *analysis = analysis_new(recording->settings, &recording->acquisition, error);
    const uint64_t count = recording->block.scan_count;
    for (uint64_t first = 0; analysis && first < count; first += SCANS_PER_REPORT) {
        const uint64_t end = first + SCANS_PER_REPORT < count ? first + SCANS_PER_REPORT : count;
        const struct block slice =
            block_slice(&recording->block, &recording->acquisition, first, end);
        analysis_add(analysis, &slice);
        progress_report(progress, (double)end / (double)count);
    }
    return analysis;
}
