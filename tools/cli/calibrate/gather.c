#include "tools/cli/calibrate/gather.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/config.h"
#include "daemon/table_files.h"
#include "proto/memory.h"
#include "proto/text.h"
#include "tools/cli/calibrate/calibration.h"
#include "tools/cli/fit/operands.h"
#include "tools/cli/fit/solving.h"
#include "tools/cli/runs/selection.h"

struct job {
    struct arguments arguments; /* With the settings of the first fit. */
    struct gathered *gathered;
    struct solving *solving;
    struct progress progress;
};

/* The first fit only finds the plasma, so it must not depend on the efficiency. */
static struct settings *first_fit_settings(const struct settings *given)
{
    struct settings *settings = settings_copy(given);
    struct error impossible;
    for (const char *const *assignment =
             WORDS("fit.amplitude=free", "fit.window=auto", "fit.counts=none",
                   "fit.four_parameter=no", "fit.method=fast");
         *assignment; assignment++)
        settings_assign(settings, *assignment, &impossible);
    const char *model = settings_text(settings, "fit.model");
    if (strcmp(model, "line") == 0 || strcmp(model, "feedback") == 0)
        settings_set(settings, "fit.model", "auto", &impossible);
    return settings;
}

void gathered_leave_out(struct gathered *gathered, const char *name, const char *reason)
{
    const size_t length = strlen(name);
    if (strncmp(reason, name, length) == 0 && strncmp(reason + length, ": ", 2) == 0)
        reason += length + 2;
    json_array_append_new(gathered->left_out, json_pack("{so so}", "shot", text_to_json(name),
                                                        "reason", text_to_json(reason)));
}

/* An efficiency goes with one threshold, so later shots are read as the first was. */
static void fix_reading(struct job *job, const struct settings *settings, enum readout readout)
{
    const char *const *keys = readout == READOUT_PULSES
                                  ? WORDS("detector.signal", "detector.polarity",
                                          "detector.threshold", "detector.hysteresis")
                                  : WORDS("detector.signal", "detector.polarity");
    for (struct error impossible; *keys; keys++) {
        const char *text = settings_text(settings, *keys);
        json_object_set_new(job->gathered->reading, *keys, json_string(text));
        settings_set(job->arguments.settings, *keys, text, &impossible);
    }
}

static struct warm_shot *analyse(const struct job *job, const char *name, struct analysed data,
                                 struct error *error)
{
    struct analysis *analysis = analysis_new(data.settings, data.acquisition, error);
    if (!analysis)
        return NULL;
    analysis_use_curves(analysis, solving_curves(job->solving));
    analysis_add(analysis, data.block);
    json_auto_t *result = analysis_finish(analysis);
    data.analysis = analysis;
    data.result = result;
    struct warm_shot *shot = warm_shot_new(name, &data, error);
    analysis_free(analysis);
    return shot;
}

/* The first fit can take an early cluster for the plasma. It seldom does if it expects large
 * clusters, or has a fixed amplitude, even a wrong one. `data` need not have been analysed yet. */
static struct warm_shot *make_shot(const struct job *job, const char *name, struct analysed data,
                                   struct error *error)
{
    struct warm_shot *shot =
        data.analysis ? warm_shot_new(name, &data, error) : analyse(job, name, data, error);
    const struct settings *given = data.settings;
    for (const char *const *change = WORDS("detector.fano_factor=30", "fit.amplitude=known");
         *change && !shot; change++) {
        struct error unheard;
        struct settings *settings = settings_copy(given);
        settings_assign(settings, *change, &unheard);
        data.settings = settings;
        shot = analyse(job, name, data, &unheard);
        settings_free(settings);
    }
    return shot;
}

static void add(struct job *job, const char *name, const struct analysed *analysed)
{
    struct shot_set *shots = &job->gathered->shots;
    struct error error;
    struct warm_shot *shot = make_shot(job, name, *analysed, &error);
    if (shot && shots->count > 0 &&
        (shot->readout != shots->each[0]->readout ||
         shot->has_clock != shots->each[0]->has_clock)) {
        error_set(&error, "it was read out in another way than %s", shots->each[0]->name);
        warm_shot_free(shot);
        shot = NULL;
    }
    if (!shot) {
        gathered_leave_out(job->gathered, name, error.message);
        return;
    }
    if (shots->count == 0 && analysed->acquisition->mode == DETECTOR_ANALOG)
        fix_reading(job, analysed->settings, shot->readout);
    shots->each =
        memory_reserve(shots->each, &shots->capacity, shots->count + 1, sizeof(struct warm_shot *));
    shots->each[shots->count++] = shot;
}

static enum exit_code gather_files(struct job *job)
{
    struct input input;
    const enum exit_code code = operands_open(&job->arguments, &input);
    for (size_t i = 0; code == EXIT_DONE && i < job->arguments.operand_count; i++) {
        const char *path = job->arguments.operands[i];
        struct fitted_file file =
            operands_fit(&job->arguments, &input, i, &job->progress, solving_curves(job->solving));
        if (file.analysis)
            add(job, path,
                &(struct analysed){file.analysis, file.result, file.recording.settings,
                                   &file.recording.acquisition, &file.recording.block});
        else
            gathered_leave_out(job->gathered, path,
                               json_string_value(json_object_get(file.result, "message")));
        fitted_file_free(&file);
    }
    input_close(&input);
    return code;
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
        add(job, name, &(struct analysed){NULL, NULL, settings, &raw->acquisition, &buffer.block});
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

enum exit_code gather(const struct arguments *arguments, struct gathered *gathered)
{
    *gathered = (struct gathered){.left_out = json_array(), .reading = json_object()};
    struct job job = {*arguments, gathered, solving_begin(arguments), progress_begin(arguments)};
    job.arguments.settings = first_fit_settings(arguments->settings);
    const bool names_runs =
        arguments_value(arguments, "db") || arguments_value(arguments, "shot-id");
    const enum exit_code code = names_runs ? gather_runs(&job) : gather_files(&job);
    settings_free(job.arguments.settings);
    solving_end(job.solving);
    return code;
}

void gathered_free(struct gathered *gathered)
{
    for (size_t i = 0; i < gathered->shots.count; i++)
        warm_shot_free(gathered->shots.each[i]);
    free(gathered->shots.each);
    json_decref(gathered->left_out);
    json_decref(gathered->reading);
}
