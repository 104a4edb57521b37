/* tpar export: stored runs as CSV or JSON. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config.h"
#include "daemon/files/voltages.h"
#include "proto/warnings.h"
#include "tools/cli/fit/progress.h"
#include "tools/cli/result_text.h"
#include "tools/cli/runs/csv.h"
#include "tools/cli/runs/output.h"
#include "tools/cli/runs/parameter_table.h"
#include "tools/cli/runs/run_plot.h"
#include "tools/cli/runs/selection.h"

enum subject {
    SUBJECT_RESULTS,
    SUBJECT_BINS,
    SUBJECT_ESTIMATES,
    SUBJECT_RAW,
    SUBJECT_PHOTONS,
};

static const char *const subject_names[] = {"results", "bins", "estimates", "raw", "photons", NULL};

#define WARNING_COLUMNS "doubtful", "shot_warnings", "setup_warnings"
#define FILE_COLUMNS "file", "sweep", "sweeps"
#define TRAP_COLUMNS                                                                               \
    "beck_temperature_K", "collisionless_temperature_K", "collisional_temperature_K", "length_m",  \
        "density_per_m3", "onset_V", "initial_voltage_V"
#define ERROR_COLUMNS                                                                              \
    "counting_error", "length_error", "particles_error", "radius_error", "efficiency_error",       \
        "gain_error", "solver_error"
#define DETECTOR_COLUMNS                                                                           \
    "clusters_error", "response_error", "ramp_error", "counts_per_particle", "fano_factor"

/* Scripts count columns, so new ones go at the end. */
static const char *const *const columns[] = {
    [SUBJECT_RESULTS] = WORDS("run", "revision", "shot_id", "started_s", "status", "temperature_K",
                              "low_K", "high_K", "counts_used", "model", "p_value", "warnings",
                              "stored", "note", WARNING_COLUMNS, FILE_COLUMNS, "message",
                              TRAP_COLUMNS, ERROR_COLUMNS, DETECTOR_COLUMNS),
    [SUBJECT_BINS] = WORDS("run", "barrier_V", "width_V", "counts", "fitted", "in_window",
                           FILE_COLUMNS, "ramp_V"),
    [SUBJECT_ESTIMATES] = WORDS("run", "time_s", "temperature_K", "low_K", "high_K", "counts_used",
                                "warnings", WARNING_COLUMNS, FILE_COLUMNS),
};

enum {
    MOST_COLUMNS = 64,
    COLUMN_BYTES = 40,
};

struct job {
    int subject;
    bool as_json;
    struct temperature_unit unit;
    const char *columns[MOST_COLUMNS]; /* The subject's, named for that unit. */
    char names[MOST_COLUMNS][COLUMN_BYTES];
    struct parameter_table *table; /* For results as CSV. */
    FILE *file;
    size_t run_count, bad_file_count; /* Those written, and those that had nothing to write. */
    struct progress progress;
};

static void write_row(const struct job *job, const json_t *entry, json_t *row)
{
    json_object_set_new(row, "run", json_integer(entry_run(entry)));
    entry_copy_file(entry, row);
    unit_add_fields(job->unit, row);
    if (job->as_json) {
        json_dumpf(row, job->file, JSON_COMPACT);
        fputc('\n', job->file);
    } else {
        json_object_set_new(row, "shot_warnings", warnings_of_kind(row, WARNING_ABOUT_SHOT));
        json_object_set_new(row, "setup_warnings", warnings_of_kind(row, WARNING_ABOUT_SETUP));
        if (job->table)
            parameter_table_add(job->table, row);
        else
            csv_write_row(job->file, job->columns, row);
    }
}

static bool export_rows(struct job *job, const struct selection *selection, const json_t *entry,
                        struct error *error)
{
    json_auto_t *details =
        log_reader_details(selection->reader, entry_run(entry), selection->revision, error);
    json_auto_t *rows = job->subject == SUBJECT_BINS
                            ? run_bins(json_object_get(details, "curve"))
                            : json_incref(json_object_get(details, "estimates"));
    for (size_t i = 0; i < json_array_size(rows); i++)
        write_row(job, entry, json_array_get(rows, i));
    job->run_count++;
    return details;
}

static json_t *codes_to_json(const int32_t *codes, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; codes && i < count; i++)
        json_array_append_new(array, json_integer(codes[i]));
    return array;
}

static void write_chunk(const struct job *job, const json_t *entry, const struct log_raw *raw)
{
    const struct block *block = &raw->buffer.block;
    json_t *ticks = json_array();
    for (size_t i = 0; i < block->photon_count; i++)
        json_array_append_new(ticks, json_integer((json_int_t)block->photon_ticks[i]));
    json_auto_t *row = json_pack(
        "{so sI sb so so so}", "acquisition", acquisition_to_json(&raw->acquisition), "first_scan",
        (json_int_t)block->first_scan, "triggered", block->triggered, "ramp_codes",
        codes_to_json(block->ramp_codes, block->scan_count), "detector_codes",
        codes_to_json(block->detector_codes, block->scan_count), "photon_ticks", ticks);
    if (block->voltages_V) {
        json_t *voltages = json_array();
        for (size_t i = 0; i < block->scan_count; i++)
            json_array_append_new(voltages, json_real(block->voltages_V[i]));
        json_object_set_new(row, "voltages_V", voltages);
    }
    write_row(job, entry, row);
}

/* Times count from the start of scan `origin`. */
static void write_scans(FILE *file, const struct log_raw *raw, uint64_t origin)
{
    const struct acquisition *acquisition = &raw->acquisition;
    const struct block *block = &raw->buffer.block;
    for (size_t i = 0; i < block->scan_count; i++) {
        const uint64_t scan = block->first_scan + i;
        double detector;
        if (acquisition->mode == DETECTOR_TIMESTAMPS)
            detector = block_slice(block, acquisition, scan, scan + 1).photon_count;
        else if (acquisition->mode == DETECTOR_COUNTS)
            detector = block->detector_codes[i];
        else
            detector = channel_volts(&acquisition->detector, block->detector_codes[i]);
        fprintf(file, "%.15g,%.10g,%.10g\n",
                (scan - origin) * acquisition->scan_period_s + acquisition->ramp.delay_s,
                channel_volts(&acquisition->ramp, block->ramp_codes[i]), detector);
    }
}

static void write_photons(FILE *file, const struct log_raw *raw, uint64_t origin)
{
    const struct acquisition *acquisition = &raw->acquisition;
    const struct block *block = &raw->buffer.block;
    const long double origin_s = (long double)origin * acquisition->scan_period_s;
    for (size_t i = 0; i < block->photon_count; i++)
        fprintf(
            file, "%.12f\n",
            (double)((long double)block->photon_ticks[i] * acquisition->tick_period_s - origin_s));
}

/* Each voltage reads back as the same double, and has no more digits than that takes. */
static void write_voltages(FILE *file, const struct block *block)
{
    for (size_t i = 0; i < block->scan_count; i++) {
        char text[32];
        snprintf(text, sizeof text, "%.15g", block->voltages_V[i]);
        fprintf(file, "%.*g", strtod(text, NULL) == block->voltages_V[i] ? 15 : 17,
                block->voltages_V[i]);
        if (block->detector_codes)
            fprintf(file, ",%d", block->detector_codes[i]);
        fputc('\n', file);
    }
}

/* The name of a voltage tells tpar fit whether the barrier settings apply, as they did or not. */
static const char *raw_header(const struct selection *selection, int64_t run,
                              enum detector_mode mode)
{
    if (detector_mode_has_times(mode))
        return mode == DETECTOR_ANALOG ? "time_s,ramp_V,detector_V" : "time_s,ramp_V,counts";
    struct error unknown;
    json_auto_t *values = log_reader_settings(selection->reader, run, 0, &unknown);
    struct settings *settings = values ? config_for_analysis(values, &unknown) : NULL;
    const bool are_barriers = settings && voltages_are_barriers(settings);
    const bool are_depths = settings && voltages_are_depths(settings);
    settings_free(settings);
    if (are_depths)
        return mode == DETECTOR_BINS ? "depth_V,counts" : "escape_depth_V";
    if (mode == DETECTOR_BINS)
        return are_barriers ? "barrier_V,counts" : "monitor_V,counts";
    return are_barriers ? "escape_voltage_V" : "escape_monitor_V";
}

/* The table stays numbers alone, for tpar fit and NumPy, so its source goes to standard error. */
static void begin_raw_table(const struct job *job, const struct selection *selection,
                            const json_t *entry, enum detector_mode mode)
{
    char *source = result_file_text(entry);
    if (source) {
        struct error notice;
        error_set(&notice, "run %lld is from %s", (long long)entry_run(entry), source);
        arguments_fail(selection->arguments, EXIT_DONE, &notice);
    }
    free(source);
    fprintf(job->file, "%s\n",
            job->subject == SUBJECT_PHOTONS ? "time_s"
                                            : raw_header(selection, entry_run(entry), mode));
}

static bool export_raw(struct job *job, const struct selection *selection, const json_t *entry,
                       struct error *error)
{
    const int64_t run = entry_run(entry);
    if (!job->as_json && job->run_count > 0)
        return FAIL(error, "run %lld is left out: CSV holds the raw data of one run",
                    (long long)run);
    struct log_raw raw;
    if (!log_reader_raw(selection->reader, run, &raw, error))
        return false;
    if (job->subject == SUBJECT_PHOTONS && raw.acquisition.mode != DETECTOR_TIMESTAMPS)
        return FAIL(error, "run %lld has no photon times; use --what raw", (long long)run);
    job->run_count++;
    if (!job->as_json)
        begin_raw_table(job, selection, entry, raw.acquisition.mode);

    bool is_whole = true;
    for (uint64_t origin = UINT64_MAX; log_raw_remains(&raw);) {
        is_whole &= log_raw_next(&raw, error);
        if (raw.buffer.block.scan_count == 0)
            continue;
        origin = origin == UINT64_MAX ? raw.buffer.block.first_scan : origin;
        if (job->as_json)
            write_chunk(job, entry, &raw);
        else if (raw.buffer.block.voltages_V)
            write_voltages(job->file, &raw.buffer.block);
        else
            (job->subject == SUBJECT_PHOTONS ? write_photons : write_scans)(job->file, &raw,
                                                                            origin);
        progress_report_run(&job->progress, run, (double)raw.next_chunk / raw.chunk_count);
    }
    log_raw_free(&raw);
    return is_whole;
}

static bool export_run(void *context, const struct selection *selection, json_t *entry,
                       struct error *error)
{
    struct job *job = context;
    if (job->subject != SUBJECT_RESULTS && !entry_check_file(entry, error)) {
        /* It never had data, so the export of the others is whole without it. */
        arguments_fail(selection->arguments, EXIT_DONE, error);
        job->bad_file_count++;
        return true;
    }
    if (job->subject >= SUBJECT_RAW)
        return export_raw(job, selection, entry, error);
    progress_report_run(&job->progress, entry_run(entry), 1);
    if (job->subject != SUBJECT_RESULTS)
        return export_rows(job, selection, entry, error);
    write_row(job, entry, entry);
    return true;
}

static bool read_flags(const struct arguments *arguments, struct job *job, struct error *error)
{
    const char *extension = strrchr(arguments_text(arguments, "output", ""), '.');
    int format =
        arguments_value(arguments, "json") || (extension && !strncmp(extension, ".json", 5));
    const bool is_valid =
        arguments_choice(arguments, "what", subject_names, &job->subject, error) &&
        arguments_choice(arguments, "format", WORDS("csv", "json"), &format, error);
    job->as_json = format;
    return is_valid;
}

static void begin_table(struct job *job)
{
    for (size_t i = 0; columns[job->subject][i]; i++) {
        assert(i + 1 < MOST_COLUMNS);
        unit_rename_key(job->unit, columns[job->subject][i], job->names[i], COLUMN_BYTES);
        job->columns[i] = job->names[i];
    }
    if (job->subject == SUBJECT_RESULTS)
        job->table = parameter_table_new(job->columns);
    else
        csv_write_header(job->file, job->columns);
}

static enum exit_code export_all(struct job *job, const struct selection *selection)
{
    struct error error;
    struct output output;
    if (!output_open(&output, arguments_value(selection->arguments, "output"), &error))
        return arguments_fail(selection->arguments, EXIT_FAILED, &error);
    job->file = output.file;
    if (!job->as_json && job->subject < SUBJECT_RAW)
        begin_table(job);
    enum exit_code code = selection_visit(selection, export_run, job);
    if (job->table)
        parameter_table_end(job->table, selection->arguments, job->file);
    if (job->bad_file_count > 0 && job->run_count == 0)
        code = EXIT_FAILED;
    return output_close(&output, code == EXIT_DONE, &error)
               ? code
               : arguments_fail(selection->arguments, EXIT_FAILED, &error);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct job job = {.unit = unit_chosen(arguments), .progress = progress_begin(arguments)};
    if (!read_flags(arguments, &job, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct selection selection;
    enum exit_code code =
        selection_open(&selection, arguments, job.subject >= SUBJECT_RAW ? "last" : "all");
    if (code == EXIT_DONE)
        code = export_all(&job, &selection);
    selection_close(&selection);
    return code;
}

const struct command export_command = {
    .name = "tpar export",
    .operands = SELECTION_OPERANDS,
    .summary = "Write stored results, bins or raw data as CSV or JSON.",
    .details = SELECTION_HELP "\nThe default is all, or last for raw data.",
    .example = "tpar export --db runs.db --what bins --output bins.csv 12",
    .flags = (const struct flag[]){SELECTION_FLAGS,
                                   REVISION_FLAG,
                                   UNIT_FLAG,
                                   {"what", "NAME",
                                    "results, bins, estimates, raw or photons (results)"},
                                   {"format", "csv|json", "JSON is one object a line (csv)"},
                                   {"json", NULL, "the same as --format json"},
                                   {"output", "FILE", "in place of standard output"},
                                   {NULL}},
    .run = run,
};
