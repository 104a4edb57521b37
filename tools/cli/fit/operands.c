#include "tools/cli/fit/operands.h"

#include "daemon/analysis/report.h"
#include "daemon/files/recording_maker.h"
#include "daemon/table_files.h"
#include "drivers/file/file_runs.h"

enum {
    SCANS_PER_REPORT = 1 << 16
};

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

static struct analysis *analyse(const struct recording *recording, struct progress *progress,
                                struct tpar_curves *curves, struct error *error)
{
    struct analysis *analysis = analysis_new(recording->settings, &recording->acquisition, error);
    if (analysis)
        analysis_use_curves(analysis, curves);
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

struct fitted_file operands_fit(const struct arguments *arguments, const struct input *input,
                                size_t index, struct progress *progress, struct tpar_curves *curves)
{
    struct error error;
    struct shot shot;
    struct fitted_file file = {0};
    const char *path = arguments->operands[index];
    progress_turn_to(progress, index);
    if (input_read(input, path, &shot, &error)) {
        if (recording_make(&shot, arguments->settings, &file.recording, &error))
            file.analysis = analyse(&file.recording, progress, curves, &error);
        if (!file.analysis)
            error_prefix(&error, "%s", path);
    }
    file.result = file.analysis ? analysis_finish(file.analysis)
                                : bad_file_result(arguments->settings, &error);
    if (file.analysis && shot.unit_assumed)
        report_add_warning(file.result, "unit_assumed");
    if (file.analysis && json_array_size(shot.notes) > 0)
        json_object_set(file.result, "notes", shot.notes);
    shot_free(&shot);
    return file;
}

void fitted_file_free(struct fitted_file *file)
{
    json_decref(file->result);
    analysis_free(file->analysis);
    recording_free(&file->recording);
}
