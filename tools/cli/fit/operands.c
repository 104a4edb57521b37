#include "tools/cli/fit/operands.h"

#include "daemon/table_files.h"

enum exit_code operands_open(const struct arguments *arguments, struct input *input)
{
    struct error error;
    if (!input_open(arguments->settings, input, &error) ||
        !(arguments->operand_count > 0 || FAIL(&error, "name a FILE; see --help")) ||
        !table_files_load(arguments->settings, &error) ||
        !analysis_check_settings(arguments->settings, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    return input_read_ramp(input, &error) ? EXIT_DONE
                                          : arguments_fail(arguments, EXIT_FAILED, &error);
}

static void report_share(void *progress, double share)
{
    progress_report(progress, share);
}

struct fitted_file operands_fit(const struct arguments *arguments, const struct input *input,
                                size_t index, struct progress *progress, struct tpar_curves *curves)
{
    const struct file_fitter fitter = {arguments->settings, curves, report_share, progress};
    progress_turn_to(progress, index);
    return fitted_file_read(&fitter, input, arguments->operands[index]);
}
