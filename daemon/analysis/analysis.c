#include "daemon/analysis/analysis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/initial_level.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/raw_checks.h"
#include "daemon/analysis/report.h"
#include "daemon/analysis/voltage_rows.h"
#include "daemon/fit/window_scan.h"
#include "proto/memory.h"

struct analysis {
    struct measurement measurement; /* First, for analysis_new. */
    struct tpar_setup options;
    struct tpar_setup probe_options; /* The same, but never of the trap model. */
    struct fit_result result;
    struct initial_level initial; /* Without a barrier unless it is being looked for. */
    struct barrier *barrier;
    struct escapes_setup setup;

    /* A list or bins take the place of the escapes below. Their record is made at the end. */
    struct voltage_rows *rows;
    struct tpar_record *rows_record;

    struct escapes *escapes; /* Of the unbroken stretch that is measured; NULL before any block. */
    const struct tpar_record *record; /* As last measured, or NULL. */
    uint64_t end_scan, stretch_first_scan, stretch_end_scan;
    struct ramp_faults rails; /* Of a charge signal in that stretch. */
    double rate_before_gap_per_s;
    double fitted_total; /* The counts at the last refit. */
    bool has_trigger, has_gap, is_after_break;
    bool is_final;        /* The result is. */
    bool is_rejected;     /* The raw data allow no temperature, in any window. */
    bool is_closed;       /* A break has followed the onset, and what comes after cannot be used. */
    bool window_is_final; /* Only a much larger signal could change the estimate now. */
};

bool analysis_check_settings(const struct settings *settings, struct error *error)
{
    struct tpar_setup options;
    if (!options_from_settings(settings, &options, error))
        return false;
    struct barrier *barrier = barrier_new(settings, error);
    barrier_free(barrier);
    return barrier;
}

static void seek_initial_voltage(struct analysis *analysis, const struct acquisition *acquisition)
{
    struct tpar_setup *options = &analysis->options;
    if (options->model != TPAR_MODEL_TRAP || options->has_initial_voltage)
        return;
    options->has_initial_voltage = barrier_programmed_duration_s(analysis->barrier) > 0;
    if (options->has_initial_voltage)
        options->initial_voltage_V = barrier_at_time(analysis->barrier, -INFINITY);
    else
        analysis->initial = (struct initial_level){analysis->barrier, acquisition->ramp};
}

struct analysis *analysis_new(const struct settings *settings,
                              const struct acquisition *acquisition, struct error *error)
{
    struct tpar_setup options;
    if (!options_from_settings(settings, &options, error))
        return NULL;
    struct barrier *barrier = barrier_new(settings, error);
    if (!barrier)
        return NULL;

    struct analysis *analysis = aligned_alloc(alignof(struct analysis), sizeof *analysis);
    if (!analysis)
        memory_exhausted();
    locate_start_cold(&analysis->measurement);
    memset((char *)analysis + sizeof analysis->measurement, 0,
           sizeof *analysis - sizeof analysis->measurement);
    analysis->options = options;
    analysis->barrier = barrier;
    if (!detector_mode_has_times(acquisition->mode)) {
        analysis->rows = voltage_rows_new(settings, barrier);
        return analysis;
    }
    seek_initial_voltage(analysis, acquisition);
    analysis->setup = (struct escapes_setup){detector_from_settings(settings, acquisition), barrier,
                                             barrier_polarity(barrier),
                                             settings_number(settings, "ramp.smoothing"),
                                             (enum hum_origin)settings_word(settings, "ramp.hum")};
    analysis->options.free_amplitude |= detector_takes_charge(&analysis->setup.detector);
    return analysis;
}

void analysis_use_curves(struct analysis *analysis, struct tpar_curves *curves)
{
    tpar_setup_use_curves(&analysis->options, curves);
}

void analysis_free(struct analysis *analysis)
{
    if (!analysis)
        return;
    escapes_free(analysis->escapes);
    voltage_rows_free(analysis->rows);
    tpar_record_free(analysis->rows_record);
    barrier_free(analysis->barrier);
    free(analysis);
}

static void start_afresh(struct analysis *analysis)
{
    escapes_free(analysis->escapes);
    analysis->escapes = escapes_new(&analysis->setup);
    analysis->record = NULL;
    analysis->stretch_first_scan = analysis->stretch_end_scan;
    analysis->rails.count[RAMP_FAULT_RAILED] = 0;
    analysis->measurement.is_warm = analysis->measurement.has_fit = false;
    analysis->fitted_total = 0;
    analysis->window_is_final = analysis->is_closed = false;
}

static struct evidence gather_evidence(const struct analysis *analysis)
{
    return (struct evidence){
        .setup = &analysis->setup,
        .escapes = analysis->escapes,
        .faults = escapes_ramp_faults(analysis->escapes),
        .record = analysis->record,
        .window = analysis->measurement.has_fit ? &analysis->measurement.window : NULL,
        .options = &analysis->options,
        .has_gap = analysis->has_gap,
        .has_railed_charge = analysis->rails.count[RAMP_FAULT_RAILED] > 0,
        .is_after_break = analysis->is_after_break,
        .rate_before_gap_per_s = analysis->rate_before_gap_per_s,
    };
}

static const struct tpar_setup *probe_options(struct analysis *analysis)
{
    analysis->probe_options = analysis->options;
    if (analysis->options.model == TPAR_MODEL_TRAP) {
        /* Against the ramp, Beck's curve has the wrong temperature but finds the same onset. */
        analysis->probe_options.model = TPAR_MODEL_BECK;
        analysis->probe_options.length_m = 0;
    }
    return &analysis->probe_options;
}

static void measure_finally(struct analysis *analysis, const struct tpar_setup *options)
{
    analysis->record = escapes_finish(analysis->escapes);
    measure(analysis->record, options, MEASURE_FINAL, &analysis->measurement, &analysis->result);
}

/* Counts are missing, so only one side of a break can be fitted: the side with the onset. */
static void cross_break(struct analysis *analysis)
{
    measure_finally(analysis, probe_options(analysis));
    const struct evidence evidence = gather_evidence(analysis);
    const struct tpar_record *record = analysis->record;
    if (analysis->result.status == TPAR_OK && !raw_checks_reject(&evidence)) {
        analysis->is_closed = true;
        return;
    }
    if (!analysis->is_after_break && record->mark_count > 1)
        analysis->rate_before_gap_per_s =
            (record_end(record).counts + 1) / record_end(record).time_s;
    analysis->is_after_break = true;
    start_afresh(analysis);
}

static void add_usable(struct analysis *analysis, const struct block *block)
{
    const bool is_after_gap = block->first_scan != analysis->stretch_end_scan;
    analysis->stretch_end_scan = block->first_scan;
    if (!analysis->is_closed && is_after_gap)
        cross_break(analysis);
    if (!analysis->is_closed)
        escapes_add(analysis->escapes, block);
    analysis->stretch_end_scan = block_end_scan(block);
}

/* The fit ends where the signal is clipped for good, but single samples may be so earlier. */
static void note_rails(struct analysis *analysis, const struct block *block)
{
    const struct acquisition *acquisition = &analysis->setup.detector.acquisition;
    const double period_s = acquisition->scan_period_s;
    for (size_t i = 0; i < block->scan_count; i++) {
        if (!channel_is_railed(&acquisition->detector, block->detector_codes[i]))
            continue;
        const double scans = (double)(block->first_scan + i - analysis->stretch_first_scan);
        const double time_s = scans * period_s + acquisition->detector.delay_s;
        ramp_faults_add(&analysis->rails, RAMP_FAULT_RAILED,
                        (struct ramp_fault){time_s, time_s + 1.25 * period_s, 1});
    }
}

static bool is_railed_between(const struct analysis *analysis, double from_s, double to_s)
{
    return ramp_faults_worst(&analysis->rails, RAMP_FAULT_RAILED, from_s, to_s) > 0;
}

static void add_rows(struct analysis *analysis, const struct block *block)
{
    analysis->has_gap |= block->first_scan != analysis->end_scan;
    analysis->end_scan = block_end_scan(block);
    voltage_rows_add(analysis->rows, block);
}

static void add_scans(struct analysis *analysis, const struct block *block)
{
    const bool starts_program = block->triggered && !analysis->has_trigger &&
                                barrier_programmed_duration_s(analysis->barrier) > 0;
    analysis->has_trigger |= block->triggered;
    if (!analysis->escapes || starts_program) {
        analysis->setup.trigger_scan = analysis->stretch_end_scan = block->first_scan;
        analysis->is_after_break = false;
        start_afresh(analysis);
    } else if (block->first_scan != analysis->end_scan) {
        analysis->has_gap = true;
    }
    analysis->end_scan = block_end_scan(block);
    if (analysis->initial.barrier && !analysis->has_gap)
        initial_level_add(&analysis->initial, block->ramp_codes, block->scan_count);
    add_usable(analysis, block);
    if (detector_takes_charge(&analysis->setup.detector) && !analysis->is_closed)
        note_rails(analysis, block);
}

void analysis_add(struct analysis *analysis, const struct block *block)
{
    (analysis->rows ? add_rows : add_scans)(analysis, block);
}

/* Whether the record has settled well past the window, so that refitting would change nothing. */
static bool window_is_final(const struct analysis *analysis)
{
    const struct window *widest = locate_widest(&analysis->measurement);
    const struct cut start = widest->start, end = widest->bins.last;
    return escapes_settled_s(analysis->escapes) > end.time_s &&
           record_end(analysis->record).counts - start.counts > 3 * (end.counts - start.counts);
}

json_t *analysis_estimate(struct analysis *analysis)
{
    if (!analysis->escapes || analysis->is_closed)
        return NULL;
    const double total = escapes_total(analysis->escapes);
    if (total <= analysis->fitted_total * (analysis->window_is_final ? 2 : 1))
        return NULL;
    analysis->fitted_total = total;

    const struct fit_result before = analysis->result;
    const bool had_fit = analysis->measurement.has_fit;
    analysis->record = escapes_preview(analysis->escapes);
    analysis->measurement.is_warm &= !escapes_were_renumbered(analysis->escapes);
    measure(analysis->record, &analysis->options, MEASURE_LIVE, &analysis->measurement,
            &analysis->result);
    const struct evidence evidence = gather_evidence(analysis);
    analysis->measurement.has_fit &= !raw_checks_reject(&evidence);
    const bool is_provisional = analysis->result.warnings & WARNING(TPAR_PROVISIONAL);
    analysis->window_is_final =
        analysis->measurement.has_fit && !is_provisional && window_is_final(analysis);

    const struct tpar_temperature now = analysis->result.temperature;
    const bool is_same =
        had_fit && analysis->result.model == before.model &&
        analysis->result.counts_used == before.counts_used &&
        fabs(now.value_K - before.temperature.value_K) < 0.02 * (now.high_K - now.low_K);
    if (!analysis->measurement.has_fit || is_same)
        return NULL;
    json_t *estimate = report_estimate(&analysis->result);
    if (analysis->has_gap)
        report_add_warning(estimate, "gap");
    return estimate;
}

static json_t *finish_rows(struct analysis *analysis, const struct tpar_setup *options)
{
    struct error error;
    tpar_record_free(analysis->rows_record);
    analysis->record = analysis->rows_record = voltage_rows_record(analysis->rows, &error);
    if (analysis->record)
        measure(analysis->record, options, MEASURE_FINAL, &analysis->measurement,
                &analysis->result);
    else
        analysis->result = result_without_fit(TPAR_BAD_OPTIONS);
    result_conclude(options, &analysis->result);
    json_t *report = report_result(&analysis->result);
    if (!analysis->record)
        json_object_set_new(report, "message", json_string(error.message));
    if (analysis->has_gap)
        report_add_warning(report, "gap");
    if (voltage_rows_outside_table(analysis->rows, analysis->result.window_low_V,
                                   analysis->result.window_high_V) > 0)
        report_add_warning(report, "outside_table");
    return report;
}

static json_t *finish(struct analysis *analysis, const struct tpar_setup *options)
{
    if (analysis->rows)
        return finish_rows(analysis, options);
    if (!analysis->escapes)
        start_afresh(analysis);
    measure_finally(analysis, options);
    const struct evidence evidence = gather_evidence(analysis);
    analysis->is_rejected = raw_checks_reject(&evidence);
    json_t *report = raw_checks_report(&evidence, &analysis->result);
    analysis->measurement.has_fit = analysis->result.status == TPAR_OK;
    const struct window *window = &analysis->measurement.window;
    if (analysis->measurement.has_fit &&
        is_railed_between(analysis, window->start.time_s, window->end.time_s))
        report_add_warning(report, "detector_railed");
    return report;
}

json_t *analysis_probe(struct analysis *analysis)
{
    return finish(analysis, probe_options(analysis));
}

json_t *analysis_finish(struct analysis *analysis)
{
    if (analysis->initial.barrier) {
        initial_level_finish(&analysis->initial);
        analysis->options.has_initial_voltage = analysis->initial.is_found;
        analysis->options.initial_voltage_V = analysis->initial.level_V;
    }
    analysis->is_final = true;
    return finish(analysis, &analysis->options);
}

static void add_trap(const struct analysis *analysis, json_t *curve)
{
    const bool rises = barrier_polarity(analysis->barrier) == TPAR_POLARITY_NEGATIVE;
    json_object_set_new(curve, "ramp_sign", json_integer(rises ? -1 : 1));
    if (!analysis->is_final || analysis->result.status != TPAR_OK)
        return;
    struct curves_used *used = memory_new(1, sizeof *used);
    if (measurement_curves(&analysis->measurement, &analysis->options, used))
        json_object_set_new(curve, "trap",
                            report_trap(used, &analysis->options, &analysis->result));
    free(used);
}

json_t *analysis_curve(struct analysis *analysis)
{
    if (!analysis->record)
        return NULL;
    /* Blocks may have come since the fit, and moved its marks. Drawing goes by voltage alone. */
    struct tpar_curve curve;
    double noise[TPAR_CURVE_MAX_BINS];
    measurement_draw(&analysis->measurement,
                     analysis->rows ? analysis->record : escapes_preview(analysis->escapes), &curve,
                     noise);
    json_t *report = report_curve(&curve, noise, &analysis->result);
    if (barrier_is_ramp(analysis->barrier))
        add_trap(analysis, report);
    return report;
}

json_t *analysis_window_scan(struct analysis *analysis)
{
    struct window_scan scan = {0};
    if (analysis->record && !analysis->is_rejected)
        window_scan(analysis->record, &analysis->options, &analysis->measurement, &scan);
    return report_window_scan(&scan);
}

struct tpar_record *analysis_copy_record(const struct analysis *analysis)
{
    const struct measurement *measurement = &analysis->measurement;
    const struct window *window = locate_widest(measurement);
    struct tpar_record *copy;
    if (analysis->rows_record) {
        struct error only_of_memory;
        copy = voltage_rows_record(analysis->rows, &only_of_memory);
    } else if (measurement->has_fit) {
        const double counts = window->bins.last.counts - window->start.counts;
        copy = record_excerpt(analysis->record, window->start,
                              window->bins.last.counts + 8 * counts + 1000,
                              window->fit.parameters.thermal_V);
    } else {
        copy = calloc(1, sizeof *copy);
    }
    if (!copy)
        memory_exhausted();
    return copy;
}

const struct tpar_setup *analysis_options(const struct analysis *analysis)
{
    return &analysis->options;
}

const struct measurement *analysis_measurement(const struct analysis *analysis)
{
    return analysis->result.status == TPAR_OK ? &analysis->measurement : NULL;
}
