#include "daemon/intake.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/analysis.h"
#include "daemon/analysis/block_queue.h"
#include "daemon/analysis/joint_runs.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/analysis/run_finder.h"
#include "daemon/config.h"
#include "daemon/files/conversion.h"
#include "daemon/run_gate.h"
#include "daemon/run_parameters.h"
#include "daemon/sequencer/next_run.h"
#include "drivers/file/file_runs.h"
#include "proto/memory.h"
#include "proto/text.h"

static const double RATE_SPAN_s = 10e-3;

struct intake {
    const struct settings *user_settings;
    const struct driver *driver;
    struct recorder *recorder;
    struct sequencer *sequencer;
    struct intake_listener listener;
    bool is_armed;
    double runs_left; /* NaN if there is no limit. */
    struct monitor monitor;
    int64_t gap_count, ignored_count;
    json_t *trouble;    /* {"name", "message"} from the driver, or NULL. */
    char gap_cause[32]; /* The latest trouble's name. */

    /* The stream; `finder` is NULL if there is none. */
    struct run_finder *finder;
    struct run_gate gate;
    struct saving saving;
    struct acquisition acquisition;
    json_t *suggested, *recorded;
    char *source;
    struct settings *settings;
    uint64_t end_scan;     /* 0 before the first block. */
    uint64_t resumed_scan; /* The first after the latest gap. */

    /* The open run. */
    bool is_recording;
    uint64_t run_end_scan; /* 0 before its first block. */
    double span_scans, span_counts, max_rate_per_s;
};

static void tell_change(const struct intake *intake)
{
    intake->listener.changed(intake->listener.context);
}

static bool wants_runs(const struct intake *intake)
{
    return intake->is_armed && intake->runs_left != 0;
}

static void begin_run(void *context, struct run_opening opening)
{
    struct intake *intake = context;
    intake->monitor.had_burst |= opening.is_burst;
    intake->is_recording = wants_runs(intake);
    if (!intake->is_recording) {
        intake->ignored_count++;
        sequencer_miss_run(intake->sequencer);
        tell_change(intake);
        return;
    }
    json_auto_t *next = sequencer_claim(intake->sequencer, intake->saving);
    /* The sequencer's were checked, but perhaps against an earlier stream's. */
    struct error error;
    struct settings *own = next_run_settings(next, intake->settings, &error);
    json_auto_t *settings = options_settings_to_store(own ? own : intake->settings);
    if (opening.polarity)
        json_object_set_new(settings, "ramp.polarity", json_string(opening.polarity));
    json_auto_t *facts =
        intake->recorded ? json_deep_copy(intake->recorded) : json_pack("{s[]}", "warnings");
    run_parameters_apply(intake->settings, json_string_value(json_object_get(facts, "file")),
                         facts);
    recorder_begin(intake->recorder,
                   (struct run_header){
                       .driver = intake->driver->name,
                       .source = intake->source,
                       .replayed_run = json_integer_value(json_object_get(intake->recorded, "run")),
                       .settings = settings,
                       .acquisition = intake->acquisition,
                   },
                   facts, next);
    if (report_has_warning(facts, PARAMETERS_WARNING))
        recorder_warn(intake->recorder, PARAMETERS_WARNING);
    if (!own)
        recorder_warn(intake->recorder, "shot_settings_refused");
    if (opening.is_burst)
        recorder_warn(intake->recorder, "counts_without_run");
    settings_free(own);

    intake->run_end_scan = 0;
    intake->span_scans = intake->span_counts = 0;
    intake->max_rate_per_s = settings_number(intake->settings, "run.max_count_rate");
    tell_change(intake);
}

static void record_gap(struct intake *intake, uint64_t end_scan)
{
    recorder_gap(intake->recorder,
                 &(struct run_gap){intake->run_end_scan, end_scan, intake->gap_cause});
}

static void check_rate(struct intake *intake, const struct block *block)
{
    intake->span_scans += block->scan_count;
    intake->span_counts += block_count_photons(block, intake->acquisition.mode);
    const double span_s = intake->span_scans * intake->acquisition.scan_period_s;
    if (span_s < RATE_SPAN_s)
        return;
    if (intake->span_counts > intake->max_rate_per_s * span_s)
        recorder_warn(intake->recorder, "count_rate_exceeded");
    intake->span_scans = intake->span_counts = 0;
}

static void take_run_block(void *context, const struct block *block)
{
    struct intake *intake = context;
    if (!intake->is_recording)
        return;
    if (intake->run_end_scan > 0 && block->first_scan != intake->run_end_scan)
        record_gap(intake, block->first_scan);
    intake->run_end_scan = block_end_scan(block);
    recorder_block(intake->recorder, block);
    check_rate(intake, block);
}

static void end_run(void *context, enum run_ending ending)
{
    struct intake *intake = context;
    if (!intake->is_recording)
        return;
    if (ending == RUN_ENDED_IN_GAP)
        record_gap(intake, intake->resumed_scan);
    else if (ending != RUN_COMPLETE)
        recorder_warn(intake->recorder, ending == RUN_TOO_LONG ? "run_too_long" : "interrupted");
    intake->is_recording = false;
    recorder_end(intake->recorder);
    tell_change(intake);
    if (--intake->runs_left == 0)
        intake->listener.finished(intake->listener.context, NULL);
}

static bool may_begin_run(void *context)
{
    const struct intake *intake = context;
    return !sequencer_awaits_verdict(intake->sequencer);
}

void intake_end_stream(struct intake *intake)
{
    if (intake->finder)
        run_finder_close(intake->finder);
    intake->finder = NULL;
}

void intake_resume(struct intake *intake)
{
    run_gate_retry(&intake->gate);
}

/* Finds runs afresh, with these settings of the user's. Changes nothing on failure. */
static bool adopt(struct intake *intake, const struct settings *user_settings, struct error *error)
{
    const struct run_sink sink = run_gate_sink(&intake->gate);
    struct settings *settings = config_with_suggestions(user_settings, intake->suggested, error);
    struct run_finder *finder =
        settings && analysis_check_settings(settings, error)
            ? run_finder_new(settings, &intake->acquisition, intake->recorded, sink, error)
            : NULL;
    if (!finder) {
        settings_free(settings);
        return false;
    }
    intake_end_stream(intake);
    settings_free(intake->settings);
    intake->settings = settings;
    intake->finder = finder;
    return true;
}

static void on_begin(void *context, const struct stream *stream)
{
    struct intake *intake = context;
    intake_end_stream(intake);
    run_gate_force(&intake->gate);
    json_decref(intake->suggested);
    json_decref(intake->recorded);
    intake->suggested = json_deep_copy(stream->suggested_settings);
    intake->recorded = json_deep_copy(stream->recorded);
    free(intake->source);
    intake->source = stream->source ? memory_copy_text(stream->source) : NULL;
    intake->acquisition = stream->acquisition;
    intake->saving = stream->saving;
    intake->end_scan = 0;
    struct error error;
    if (!adopt(intake, stream->settings ? stream->settings : intake->user_settings, &error)) {
        intake->listener.finished(intake->listener.context, &error);
    } else if (is_bad_file_result(intake->recorded)) {
        begin_run(intake, (struct run_opening){0});
        end_run(intake, RUN_COMPLETE);
    } else if (!joint_runs_check_settings(intake->settings, &error)) {
        /* Only a recorded run can bring such settings, and it is still good by itself. */
        error_prefix(&error, "a run is replayed without its joint fit");
        text_report("tpard", error.message);
    }
}

static void on_block(void *context, const struct block *block)
{
    struct intake *intake = context;
    if (!intake->finder)
        return;
    if (intake->end_scan > 0 && block->first_scan != intake->end_scan) {
        intake->resumed_scan = block->first_scan;
        intake->gap_count++;
        tell_change(intake);
    }
    intake->end_scan = block_end_scan(block);
    run_finder_add(intake->finder, block);
    if (detector_mode_has_times(intake->acquisition.mode))
        monitor_add(&intake->monitor, block, intake->acquisition.mode);
}

/* A recorded run can wait to be wanted; a live one passes by. */
static bool on_ready(void *context)
{
    struct intake *intake = context;
    const bool can_wait = intake->recorded || intake->driver->timing == SOURCE_SAVED;
    return (!can_wait || intake->is_recording || wants_runs(intake)) &&
           recorder_is_ready(intake->recorder);
}

static void on_trouble(void *context, const char *name, const char *message)
{
    struct intake *intake = context;
    json_auto_t *before = intake->trouble;
    intake->trouble = NULL;
    if (name) {
        snprintf(intake->gap_cause, sizeof intake->gap_cause, "%s", name);
        intake->trouble =
            json_pack("{so so}", "name", text_to_json(name), "message", text_to_json(message));
        if (intake->is_recording && strcmp(name, "time_backwards") == 0)
            recorder_warn(intake->recorder, name);
    }
    if (before == intake->trouble || json_equal(before, intake->trouble))
        return;
    if (name)
        text_report("tpard", message);
    tell_change(intake);
}

static void on_end(void *context, const struct error *failure)
{
    struct intake *intake = context;
    intake_end_stream(intake);
    intake->listener.finished(intake->listener.context, failure);
}

static void on_finish(void *context)
{
    intake_end_stream(context);
}

static void on_caught_up(void *context, double until_s, size_t waiting_count)
{
    struct intake *intake = context;
    sequencer_catch_up(intake->sequencer, until_s, waiting_count);
}

struct intake *intake_new(const struct settings *settings, const struct driver *driver,
                          struct recorder *recorder, struct sequencer *sequencer,
                          struct intake_listener listener)
{
    struct intake *intake = memory_new(1, sizeof *intake);
    *intake = (struct intake){
        .user_settings = settings,
        .driver = driver,
        .recorder = recorder,
        .sequencer = sequencer,
        .listener = listener,
        .is_armed = settings_flag(settings, "daemon.armed"),
        .runs_left = settings_number(settings, "daemon.runs"),
        .gate = {{intake, begin_run, take_run_block, end_run}, may_begin_run},
        .gap_cause = "unknown",
        .settings = settings_copy(settings),
    };
    return intake;
}

void intake_free(struct intake *intake)
{
    json_decref(intake->trouble);
    json_decref(intake->suggested);
    json_decref(intake->recorded);
    free(intake->source);
    settings_free(intake->settings);
    free(intake);
}

struct sink intake_sink(struct intake *intake)
{
    return (struct sink){intake,    on_begin,     on_block,
                         on_ready,  on_trouble,   on_end,
                         on_finish, on_caught_up, conversion_make_runs};
}

bool intake_is_busy(const struct intake *intake)
{
    return intake->gate.first || (intake->finder && run_finder_is_busy(intake->finder));
}

bool intake_use_settings(struct intake *intake, const struct settings *settings,
                         struct error *error)
{
    if (intake->finder && !adopt(intake, settings, error))
        return false;
    if (!intake->finder) {
        settings_free(intake->settings);
        intake->settings = settings_copy(settings);
    }
    intake->user_settings = settings;
    return true;
}

void intake_arm(struct intake *intake, bool armed)
{
    intake->is_armed = armed;
    tell_change(intake);
}

bool intake_is_armed(const struct intake *intake)
{
    return intake->is_armed;
}

bool intake_check_next(const struct intake *intake, const json_t *next, struct error *error)
{
    struct settings *settings = next_run_settings(next, intake->settings, error);
    const bool is_possible = settings;
    settings_free(settings);
    return is_possible;
}

void intake_take_reading(struct intake *intake, double elapsed_s)
{
    const char *before = intake->monitor.alert;
    monitor_read(&intake->monitor, &intake->acquisition, elapsed_s);
    if (intake->monitor.alert && intake->monitor.alert != before)
        text_report("tpard", report_advice(intake->monitor.alert));
}

static json_t *present_trouble(const struct intake *intake)
{
    const char *alert = intake->monitor.alert;
    if (intake->trouble)
        return json_incref(intake->trouble);
    return alert ? json_pack("{ss ss}", "name", alert, "message", report_advice(alert)) : NULL;
}

json_t *intake_status(const struct intake *intake)
{
    const struct monitor *monitor = &intake->monitor;
    const bool has_counts = intake->acquisition.mode != DETECTOR_ANALOG;
    return json_pack(
        "{sb ss so? sf so? so? sI sI}", "armed", intake->is_armed, "driver", intake->driver->name,
        "trouble", present_trouble(intake), "scan_rate_per_s", monitor->scan_rate_per_s,
        "count_rate_per_s", has_counts ? json_real(monitor->count_rate_per_s) : NULL, "ramp_V",
        monitor->has_ramp ? json_real(monitor->ramp_V) : NULL, "gaps",
        (json_int_t)intake->gap_count, "runs_ignored", (json_int_t)intake->ignored_count);
}
