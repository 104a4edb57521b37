#include "daemon/files/fitted_file.h"

#include "daemon/analysis/report.h"
#include "daemon/files/recording_maker.h"
#include "drivers/file/file_runs.h"

enum {
    SCANS_PER_REPORT = 1 << 16
};

static struct analysis *analyse(const struct file_fitter *fitter, const struct recording *recording,
                                struct error *error)
{
    struct analysis *analysis = analysis_new(recording->settings, &recording->acquisition, error);
    if (analysis)
        analysis_use_curves(analysis, fitter->curves);
    const uint64_t count = recording->block.scan_count;
    for (uint64_t first = 0; analysis && first < count; first += SCANS_PER_REPORT) {
        const uint64_t end = first + SCANS_PER_REPORT < count ? first + SCANS_PER_REPORT : count;
        const struct block slice =
            block_slice(&recording->block, &recording->acquisition, first, end);
        analysis_add(analysis, &slice);
        if (fitter->report)
            fitter->report(fitter->context, (double)end / (double)count);
    }
    return analysis;
}

struct fitted_file fitted_file_from_shot(const struct file_fitter *fitter, struct shot *shot,
                                         const char *name)
{
    struct error error;
    struct fitted_file file = {0};
    if (recording_make(shot, fitter->settings, &file.recording, &error))
        file.analysis = analyse(fitter, &file.recording, &error);
    if (!file.analysis) {
        error_prefix(&error, "%s", name);
        file.result = bad_file_result(fitter->settings, &error);
        return file;
    }
    file.result = analysis_finish(file.analysis);
    if (shot->unit_assumed)
        report_add_warning(file.result, "unit_assumed");
    if (json_array_size(shot->notes) > 0)
        json_object_set(file.result, "notes", shot->notes);
    return file;
}

struct fitted_file fitted_file_read(const struct file_fitter *fitter, const struct input *input,
                                    const char *path)
{
    struct error error;
    struct shot shot;
    const struct fitted_file file =
        input_read(input, path, &shot, &error)
            ? fitted_file_from_shot(fitter, &shot, path)
            : (struct fitted_file){bad_file_result(fitter->settings, &error)};
    shot_free(&shot);
    return file;
}

void fitted_file_free(struct fitted_file *file)
{
    json_decref(file->result);
    analysis_free(file->analysis);
    recording_free(&file->recording);
}
