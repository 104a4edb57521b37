#include "daemon/analysis/raw_checks.h"

#include <math.h>

#include "daemon/analysis/ramp_error.h"
#include "daemon/analysis/report.h"
#include "daemon/fit/uncertainty.h"
#include "proto/memory.h"

/* The size of a fault within the window, from its first counts on; without one, anywhere. */
static double worst(const struct evidence *evidence, enum ramp_fault_kind kind)
{
    const struct window *window = evidence->window;
    if (!window)
        return ramp_faults_worst(evidence->faults, kind, -INFINITY, INFINITY);
    const double from_s = (window->start.time_s + window->bins.last.time_s) / 2;
    return ramp_faults_worst(evidence->faults, kind, from_s, window->bins.last.time_s);
}

static double ramp_error_kT(const struct evidence *evidence)
{
    const struct window *window = evidence->window;
    return window ? worst(evidence, RAMP_FAULT_ERROR) / window->fit.parameters.thermal_V : 0;
}

static bool ramp_is_stuck(const struct evidence *evidence)
{
    const struct tpar_record *record = evidence->record;
    if (record->mark_count < 2)
        return false;
    const double fall_V = record->barrier_V[0] - record_end(record).barrier_V;
    return fall_V <=
               10 * ramp_faults_worst(evidence->faults, RAMP_FAULT_ERROR, -INFINITY, INFINITY) &&
           (!evidence->window || ramp_error_kT(evidence) > 0.1);
}

/* The plasma that pours out after such a gap would pass for background. */
static bool onset_is_in_gap(const struct evidence *evidence)
{
    const struct tpar_record *record = evidence->record;
    if (!evidence->is_after_break || record->mark_count < 2 || record->is_charge)
        return false;
    const struct cut until = evidence->window ? evidence->window->start : record_end(record);
    return until.counts > 20 + 5 * evidence->rate_before_gap_per_s * until.time_s;
}

static const char *fatal_status(const struct evidence *evidence)
{
    if (ramp_is_stuck(evidence))
        return worst(evidence, RAMP_FAULT_RAILED) > 0 ? "ramp_railed" : "ramp_stuck";
    if (onset_is_in_gap(evidence))
        return "onset_in_gap";
    return ramp_error_kT(evidence) > 0.7 ? tpar_status_name(TPAR_UNRESOLVED) : NULL;
}

bool raw_checks_reject(const struct evidence *evidence)
{
    return fatal_status(evidence);
}

static double barrier_at_time_V(const struct tpar_record *record, double time_s)
{
    size_t low = 0, high = record->mark_count - 1;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        *(record->time_s[middle] > time_s ? &high : &low) = middle;
    }
    const struct cut from = record_cut_at_mark(record, low), to = record_cut_at_mark(record, high);
    return from.barrier_V +
           (to.barrier_V - from.barrier_V) * (time_s - from.time_s) / (to.time_s - from.time_s);
}

/* A shift between the clocks changes the ramp speed that the counts are read with, and the
 * temperature in proportion. This is the standard error of its logarithm. */
static double clock_error(const struct evidence *evidence)
{
    const struct tpar_record *record = evidence->record;
    const double shift_s = evidence->setup->detector.acquisition.offset_uncertainty_s;
    if (!evidence->window || shift_s <= 0)
        return 0;
    const double now_s = evidence->window->end.time_s;
    const double reach_s = fmin(fmax(shift_s, evidence->setup->smoothing_s / 8),
                                fmin(now_s, record_end(record).time_s - now_s));
    const double now_V = barrier_at_time_V(record, now_s);
    const double ratio = (now_V - barrier_at_time_V(record, now_s + reach_s)) /
                         (barrier_at_time_V(record, now_s - reach_s) - now_V);
    return ratio > 0 && isfinite(ratio) ? fmin(fabs(log(ratio)) * shift_s / reach_s, 1) : 0;
}

/* A glitch may have been on the electrode too, where it would have let particles go early. */
static bool glitch_reaches_plasma(const struct evidence *evidence, struct ramp_fault glitch)
{
    const struct window *window = evidence->window;
    return !window || (glitch.from_s <= window->bins.last.time_s &&
                       (glitch.to_s >= window->start.time_s ||
                        barrier_at_time_V(evidence->record, glitch.to_s) - glitch.size <=
                            window->start.barrier_V));
}

/* The last mark before half of the window's counts have come. */
static struct cut window_middle(const struct evidence *evidence)
{
    const double half = (evidence->window->start.counts + evidence->window->bins.last.counts) / 2;
    return record_cut_at_mark(evidence->record, record_mark_past(evidence->record, half, 0) - 1);
}

/* One that holds the window's counts is the run. Any other also bends the curves fitted near it. */
static bool excursion_spoils_window(const struct evidence *evidence, struct ramp_fault excursion)
{
    if (!evidence->window)
        return false;
    const double middle_s = window_middle(evidence).time_s;
    const double distance_s = fmax(excursion.from_s - middle_s, middle_s - excursion.to_s);
    return distance_s > 0 && (distance_s < evidence->setup->smoothing_s ||
                              glitch_reaches_plasma(evidence, excursion));
}

static bool has_harmful_glitch(const struct evidence *evidence)
{
    const struct ramp_faults *faults = evidence->faults;
    for (size_t i = 0; i < faults->count[RAMP_FAULT_GLITCH]; i++)
        if (glitch_reaches_plasma(evidence, faults->each[RAMP_FAULT_GLITCH][i]))
            return true;
    for (size_t i = 0; i < faults->count[RAMP_FAULT_EXCURSION]; i++)
        if (excursion_spoils_window(evidence, faults->each[RAMP_FAULT_EXCURSION][i]))
            return true;
    /* A dip shows only on its way back, and the window may lie on its way down. One that takes
     * longer than the smoothing is the ramp's own shape. */
    const double until_s =
        evidence->window ? evidence->window->bins.last.time_s + evidence->setup->smoothing_s / 2
                         : INFINITY;
    return ramp_faults_worst(faults, RAMP_FAULT_HIDDEN_ESCAPES, -INFINITY, until_s) > 0;
}

/* Pulses less than two samples apart cannot be told from one. */
static bool piles_up(const struct evidence *evidence)
{
    const struct window *window = evidence->window;
    const struct detector *detector = &evidence->setup->detector;
    if (!window || !detector_finds_pulses(detector) || evidence->options->dead_time_s > 0)
        return false;
    const struct cut end = window->end;
    const struct cut from = window_middle(evidence);
    return (end.counts - from.counts) * 2 * detector->acquisition.scan_period_s >
           0.1 * (end.time_s - from.time_s);
}

json_t *raw_checks_report(const struct evidence *evidence, struct fit_result *result)
{
    const char *status = fatal_status(evidence);
    const double clock = clock_error(evidence);
    if (status) {
        *result = result_without_fit(TPAR_UNRESOLVED);
        result_conclude(evidence->options, result);
    } else if (clock > 0) {
        temperature_widen(&result->temperature, clock * clock);
    }
    const struct ramp_doubts doubts = ramp_error_add(evidence, result);

    json_t *report = report_result(result);
    if (status)
        json_object_set_new(report, "status", json_string(status));
    const struct {
        bool applies;
        const char *name;
    } warnings[] = {
        {evidence->has_gap, "gap"},
        {worst(evidence, RAMP_FAULT_RAILED) > 0, "ramp_railed"},
        {evidence->has_railed_charge &&
             (!evidence->window || evidence->window->incomplete || evidence->is_after_break),
         "detector_railed"},
        {evidence->window && worst(evidence, RAMP_FAULT_OUTSIDE_TABLE) > 0, "outside_table"},
        {ramp_error_kT(evidence) > 0.1 || doubts.is_rough, "ramp_rough"},
        {has_harmful_glitch(evidence), "ramp_glitch"},
        {doubts.hum_matters || (evidence->window && worst(evidence, RAMP_FAULT_HUM_LATE) > 0),
         "ramp_hum"},
        {piles_up(evidence), "pile_up"},
        {clock > 0.01, "clock_offset"},
        {evidence->setup->detector.acquisition.is_uncalibrated, "board_uncalibrated"},
    };
    for (size_t i = 0; i < COUNT_OF(warnings); i++)
        if (warnings[i].applies)
            report_add_warning(report, warnings[i].name);
    return report;
}
