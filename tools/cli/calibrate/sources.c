#include "tools/cli/calibrate/sources.h"

#include <string.h>

#include "daemon/config.h"
#include "daemon/table_files.h"
#include "tools/cli/calibrate/findings.h"
#include "tools/cli/fit/operands.h"
#include "tools/cli/runs/selection.h"

struct job {
    struct arguments arguments; /* With the settings of the first fit. */
    struct gathered *gathered;
    struct progress progress;
};

static enum exit_code gather_files(struct job *job)
{
    struct input input;
    const enum exit_code code = operands_open(&job->arguments, &input);
    bool has_read = false;
    for (size_t i = 0; code == EXIT_DONE && i < job->arguments.operand_count; i++) {
        const char *path = job->arguments.operands[i];
        struct fitted_file file =
            operands_fit(&job->arguments, &input, i, &job->progress, job->gathered->curves);
        has_read |= file.analysis != NULL;
        if (file.analysis)
            gathered_add(job->gathered, path,
                         &(struct analysed){file.analysis, file.result, file.recording.settings,
                                            &file.recording.acquisition, &file.recording.block});
        else
            gathered_leave_out(job->gathered, path,
                               json_string_value(json_object_get(file.result, "message")));
        fitted_file_free(&file);
    }
    input_close(&input);
    return code == EXIT_DONE && !has_read ? EXIT_FAILED : code;
}

/* From the trigger, if it starts a programmed ramp, up to the first gap. */
static bool read_unbroken(struct job *job, struct log_raw *raw, bool is_programmed,
                          struct block_buffer *buffer, struct error *error)
{
    for (bool has_trigger = false; log_raw_remains(raw);) {
        if (!log_raw_next(raw, error))
            return false;
        struct block block = raw->buffer.block;
        if (block.triggered && is_programmed && !has_trigger)
            block_buffer_clear(buffer);
        has_trigger |= block.triggered;
        block.triggered &= buffer->block.scan_count == 0;
        if (!block_buffer_accepts(buffer, &block))
            break;
        block_buffer_append(buffer, &block);
        progress_report_run(&job->progress, raw->run, (double)raw->next_chunk / raw->chunk_count);
    }
    return buffer->block.scan_count > 0 || FAIL(error, "it has no raw data");
}

static bool add_run(struct job *job, const char *name, struct log_raw *raw, json_t *recorded,
                    struct error *error)
{
    for (int i = 0; i < QUANTITY_COUNT; i++)
        if (quantity_kinds[i].setting)
            json_object_del(recorded, quantity_kinds[i].setting);
    json_object_del(recorded, "detector.paralysable");
    struct settings *settings = config_with_suggestions(job->arguments.settings, recorded, error);
    if (!settings)
        return false;
    const bool is_programmed = strcmp(settings_text(settings, "barrier.source"), "programmed") == 0;
    struct block_buffer buffer = {0};
    const bool is_read = read_unbroken(job, raw, is_programmed, &buffer, error);
    if (is_read)
        gathered_add(job->gathered, name,
                     &(struct analysed){NULL, NULL, settings, &raw->acquisition, &buffer.block});
    block_buffer_free(&buffer);
    settings_free(settings);
    return is_read;
}

static bool visit_run(void *context, const struct selection *selection, json_t *entry,
                      struct error *error)
{
    struct job *job = context;
    char name[32];
    snprintf(name, sizeof name, "run %lld", (long long)entry_run(entry));
    struct log_raw raw = {0};
    json_auto_t *recorded = entry_check_file(entry, error)
                                ? log_reader_settings(selection->reader, entry_run(entry), 0, error)
                                : NULL;
    if (!recorded || !log_reader_raw(selection->reader, entry_run(entry), &raw, error) ||
        !add_run(job, name, &raw, recorded, error))
        gathered_leave_out(job->gathered, name, error->message);
    log_raw_free(&raw);
    return true;
}

static enum exit_code gather_runs(struct job *job)
{
    struct error error;
    if (!table_files_load(job->arguments.settings, &error))
        return arguments_fail(&job->arguments, EXIT_USAGE, &error);
    return selection_run(&job->arguments, "all", visit_run, job);
}

bool sources_are_runs(const struct arguments *arguments)
{
    return arguments_value(arguments, "db") || arguments_value(arguments, "shot-id");
}

enum exit_code sources_gather(const struct arguments *arguments, struct gathered *gathered)
{
    struct job job = {*arguments, gathered, progress_begin(arguments)};
    job.arguments.settings = gathered->settings;
    return sources_are_runs(arguments) ? gather_runs(&job) : gather_files(&job);
}
