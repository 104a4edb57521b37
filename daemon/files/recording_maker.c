#include "daemon/files/recording_maker.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/barrier.h"
#include "daemon/analysis/sweep.h"
#include "daemon/analysis/voltage_rows.h"
#include "daemon/files/ramp_samples.h"
#include "daemon/files/signal.h"
#include "daemon/files/voltages.h"
#include "drivers/file/codes.h"
#include "drivers/file/notes.h"
#include "proto/memory.h"

#define FINEST_TICK_s 1e-12
#define SHORTEST_SCAN_s 1e-14
#define MOST_PADDING 4e6 /* Samples. */

enum {
    PROGRAM_SAMPLES = 4097
};

/* For the trap model: +1 if the given voltages must fall to open the well, or -1; else 0. */
static double known_sign(const struct barrier *barrier, double near_V)
{
    if (!barrier_is_ramp(barrier) || barrier_polarity(barrier) == TPAR_POLARITY_AUTO)
        return 0;
    const bool is_upright =
        barrier_at_monitor(barrier, near_V + 1) > barrier_at_monitor(barrier, near_V - 1);
    return is_upright == (barrier_polarity(barrier) == TPAR_POLARITY_POSITIVE) ? 1 : -1;
}

/* An oscilloscope's offset can give a barrier either sign, but it cannot turn the sweep round. */
static bool settle_polarity(struct sweep sweep, const struct barrier *barrier,
                            struct settings *settings, struct error *error)
{
    const double from_V = barrier_at_monitor(barrier, sweep.from_V),
                 to_V = barrier_at_monitor(barrier, sweep.to_V);
    const enum tpar_polarity polarity = barrier_polarity(barrier);
    if (polarity == TPAR_POLARITY_AUTO)
        return settings_set(settings, "ramp.polarity", from_V < to_V ? "negative" : "positive",
                            error);
    const bool closes = polarity == TPAR_POLARITY_POSITIVE ? from_V < to_V : from_V > to_V;
    return !(barrier_is_ramp(barrier) && closes) ||
           FAIL(error,
                "the ramp goes from %.4g V to %.4g V, but must %s to open this well; check the "
                "signs of the electrodes' voltages and of barrier.gain",
                from_V, to_V, from_V < to_V ? "fall" : "rise");
}

static bool check_period(struct grid grid, struct error *error)
{
    return !(grid.period_s < SHORTEST_SCAN_s) ||
           FAIL(error, "the ramp's samples are only %g s apart; check the unit of time",
                grid.period_s);
}

/* The detector's entries [first, end) that lie within the ramp. */
struct overlap {
    size_t first, end;
};

static bool find_overlap(struct shot *shot, struct grid ramp, struct overlap *overlap,
                         struct error *error)
{
    const struct series *detector = &shot->detector;
    const double end_s = grid_time_s(ramp, ramp.count - 1), slack_s = shot->detector.period_s / 100;
    /* The last of a ramp's samples opens a scan, like all the others. */
    const double last_s = shot->kind == SHOT_PHOTONS ? end_s + ramp.period_s : end_s + slack_s;
    size_t first = 0, end = detector->count;
    while (first < end && series_time_s(detector, first) < ramp.start_s - slack_s)
        first++;
    while (end > first && series_time_s(detector, end - 1) > last_s)
        end--;
    *overlap = (struct overlap){first, end};
    if (end == first)
        return FAIL(
            error,
            "its times, %.15g s to %.15g s, lie outside the ramp's, %.9g s to %.9g s; check "
            "--time-unit and --ramp-start",
            series_time_s(detector, 0), series_time_s(detector, detector->count - 1), ramp.start_s,
            end_s);
    if (end - first < detector->count)
        notes_add(shot->notes,
                  "the sweep lasts from %.9g s to %.9g s; %zu %s before it and %zu after it were "
                  "left out",
                  ramp.start_s, end_s, first, shot->kind == SHOT_PHOTONS ? "photons" : "samples",
                  detector->count - end);
    return true;
}

static void record_photons(const double *time_s, size_t count, struct grid grid,
                           struct recording *recording)
{
    /* A whole number of ticks to the scan, and few enough in all to be exact as doubles. */
    const double per_scan =
        fmin(ceil(grid.period_s / FINEST_TICK_s), floor(0x1p50 / (double)grid.count));
    const double tick_s = grid.period_s / per_scan, last_tick = per_scan * (double)grid.count - 1;
    uint64_t *ticks = memory_new(count, sizeof(uint64_t));
    for (size_t i = 0; i < count; i++)
        ticks[i] = (uint64_t)fmin((time_s[i] - grid.start_s) / tick_s, last_tick);
    recording->acquisition.mode = DETECTOR_TIMESTAMPS;
    recording->acquisition.tick_period_s = tick_s;
    recording->block.photon_ticks = ticks;
    recording->block.photon_count = count;
}

static void record_counts(const double *counts, size_t count, enum detector_mode mode,
                          struct recording *recording)
{
    const struct channel counter = {.polynomial_V = {0, 1}, .max_code = INT32_MAX};
    recording->acquisition.mode = mode;
    recording->block.detector_codes = codes_from_volts(&counter, counts, count);
}

static void record_waveform(const double *volts, size_t count, struct extremes rails_V,
                            struct recording *recording)
{
    recording->volts = volts;
    recording->step_V = codes_step_V(volts, count);
    recording->acquisition.mode = DETECTOR_ANALOG;
    recording->acquisition.detector = codes_channel(volts, count, recording->step_V, &rails_V);
    recording->block.detector_codes =
        codes_from_volts(&recording->acquisition.detector, volts, count);
}

static void record_ramp(const struct ramp_samples *ramp, struct recording *recording)
{
    const size_t count = ramp->grid.count;
    recording->acquisition.scan_period_s = ramp->grid.period_s;
    recording->acquisition.ramp = codes_channel(ramp->volts, count, ramp->step_V, NULL);
    recording->block.ramp_codes =
        codes_from_volts(&recording->acquisition.ramp, ramp->volts, count);
    recording->block.scan_count = count;
    recording->start_s = ramp->grid.start_s;
}

static bool record(struct shot *shot, struct ramp_samples *ramp, struct recording *recording,
                   struct error *error)
{
    struct overlap overlap;
    if (!find_overlap(shot, ramp->grid, &overlap, error))
        return false;
    const size_t count = overlap.end - overlap.first;
    if (shot->kind == SHOT_PHOTONS) {
        record_ramp(ramp, recording);
        record_photons(shot->detector.time_s + overlap.first, count, ramp->grid, recording);
        return true;
    }

    const struct grid grid = {series_time_s(&shot->detector, overlap.first),
                              shot->detector.period_s, count};
    ramp_samples_regrid(ramp, grid, settings_number(recording->settings, "ramp.smoothing"));
    record_ramp(ramp, recording);
    const double *values = shot->detector.values + overlap.first;
    if (shot->kind == SHOT_ANALOG_TRACE)
        record_waveform(values, count, shot->rails_V, recording);
    else
        record_counts(values, count, DETECTOR_COUNTS, recording);
    return true;
}

/* Two points are a line whatever is stated, and a column of a trace was measured with it. */
static enum samples_kind stated_kind(const struct shot *shot, const struct settings *settings)
{
    const enum samples_kind kind = (enum samples_kind)settings_word(settings, "ramp.samples");
    if (shot->ramp.count <= 2)
        return SAMPLES_EXACT;
    const bool is_sampled = shot->has_own_ramp && shot->ramp.count >= SHOT_SAMPLED_RAMP_ROWS;
    return kind == SAMPLES_AUTO && is_sampled ? SAMPLES_MEASURED : kind;
}

/* The kind of samples is stored with the run, as its raw data no longer show it. */
static bool take_ramp(struct shot *shot, struct settings *settings, struct ramp_samples *ramp,
                      struct error *error)
{
    *ramp = ramp_samples_of(&shot->ramp, stated_kind(shot, settings), shot->notes);
    return voltages_settle_meaning(shot, settings, error) && check_period(ramp->grid, error) &&
           (!ramp->is_exact || settings_set(settings, "ramp.samples", "exact", error));
}

/* The detector sees the ends of the sweep early or late, and those counts belong to it. */
static void make_room_for_lag(const struct shot *shot, const struct barrier *barrier,
                              struct ramp_samples *ramp)
{
    const struct series *detector = &shot->detector;
    const struct grid grid = ramp->grid;
    const double before_s =
        fmin(-barrier_monitoring(barrier).delay_s, grid.start_s - series_time_s(detector, 0));
    const double after_s =
        fmin(barrier_lag_s(barrier),
             series_time_s(detector, detector->count - 1) - grid_time_s(grid, grid.count));
    ramp_samples_pad(ramp, (size_t)fmin(ceil(fmax(before_s, 0) / grid.period_s), MOST_PADDING),
                     (size_t)fmin(ceil(fmax(after_s, 0) / grid.period_s), MOST_PADDING));
}

/* Cuts the samples down to the sweep. */
static bool keep_sweep(const struct shot *shot, struct ramp_samples *ramp,
                       struct settings *settings, struct error *error)
{
    struct barrier *barrier = barrier_new(settings, error);
    if (!barrier)
        return false;
    const struct sweep sweep =
        sweep_find(ramp->volts, ramp->grid.count, known_sign(barrier, ramp->volts[0]));
    const bool is_kept =
        sweep.is_repeated
            ? FAIL(error, "the ramp sweeps more than once; save each run to a file of its own, or "
                          "let tpard --driver file find them")
            : settle_polarity(sweep, barrier, settings, error);
    ramp->grid.start_s = grid_time_s(ramp->grid, sweep.first);
    ramp->grid.count = sweep.end - sweep.first;
    ramp->volts += sweep.first;
    make_room_for_lag(shot, barrier, ramp);
    barrier_free(barrier);
    return is_kept;
}

/* The analysis reads the program itself, from the first scan on. The samples are only for show. */
static bool take_program(const struct shot *shot, struct settings *settings,
                         struct ramp_samples *ramp, struct error *error)
{
    struct barrier *barrier = barrier_new(settings, error);
    if (!barrier)
        return false;
    const double duration_s = barrier_programmed_duration_s(barrier) + barrier_lag_s(barrier);
    const struct grid grid = {shot->program_start_s, duration_s / (PROGRAM_SAMPLES - 1),
                              PROGRAM_SAMPLES};
    double *volts = memory_new(grid.count, sizeof(double));
    for (size_t i = 0; i < grid.count; i++)
        volts[i] = barrier_at_time(barrier, (double)i * grid.period_s);
    *ramp = (struct ramp_samples){grid, volts, .is_exact = true, .storage = volts};
    const struct sweep sweep = sweep_find(ramp->volts, grid.count, 0);
    const bool is_told = barrier_polarity(barrier) != TPAR_POLARITY_AUTO;
    barrier_free(barrier);
    return check_period(grid, error) &&
           (is_told || settings_set(settings, "ramp.polarity",
                                    sweep.from_V < sweep.to_V ? "negative" : "positive", error));
}

static bool record_sweep(struct shot *shot, struct recording *recording, struct error *error)
{
    struct settings *settings = recording->settings;
    struct ramp_samples ramp = {0};
    const bool is_made = (shot->is_programmed ? take_program(shot, settings, &ramp, error)
                                              : take_ramp(shot, settings, &ramp, error) &&
                                                    keep_sweep(shot, &ramp, settings, error)) &&
                         record(shot, &ramp, recording, error);
    /* A trace may begin after its program does. */
    if (shot->is_programmed)
        recording->acquisition.detector.delay_s = recording->start_s - shot->program_start_s;
    free(ramp.storage);
    recording->block.triggered = true;
    if (is_made && recording->volts && !signal_settle(recording, shot->notes, error))
        lacks_add(&shot->lacks, "%s", error->message);
    return is_made;
}

/* Rows that make no record are a fault of the file, and so are refused before they are stored. */
static bool check_rows(const struct recording *recording, json_t *notes, struct error *error)
{
    struct barrier *barrier = barrier_new(recording->settings, error);
    if (!barrier)
        return false;
    struct voltage_rows *rows = voltage_rows_new(recording->settings, barrier);
    voltage_rows_add(rows, &recording->block);
    const size_t outside_count = voltage_rows_outside_table(rows, -INFINITY, INFINITY);
    if (outside_count > 0)
        notes_add(
            notes,
            "%zu voltages lie outside the barrier table, which was extended as a straight line",
            outside_count);
    const bool are_usable = voltage_rows_check(rows, error);
    voltage_rows_free(rows);
    barrier_free(barrier);
    return are_usable;
}

static bool record_rows(struct shot *shot, struct recording *recording, struct error *error)
{
    recording->acquisition.mode = DETECTOR_ESCAPES;
    recording->block.scan_count = shot->count;
    recording->block.voltages_V = memcpy(memory_new(shot->count, sizeof(double)), shot->voltage_V,
                                         shot->count * sizeof(double));
    if (shot->kind == SHOT_BINS)
        record_counts(shot->counts, shot->count, DETECTOR_BINS, recording);
    return voltages_settle_meaning(shot, recording->settings, error) &&
           check_rows(recording, shot->notes, error);
}

bool recording_make(struct shot *shot, const struct settings *settings, struct recording *recording,
                    struct error *error)
{
    *recording = (struct recording){.settings = settings_copy(settings)};
    const bool is_made =
        (shot_has_times(shot) ? record_sweep : record_rows)(shot, recording, error);
    if (!lacks_are_none(&shot->lacks))
        voltages_mention_calibration(shot, settings);
    return lacks_check(&shot->lacks, error) && is_made;
}

bool recording_make_whole(struct shot *shot, const struct settings *settings,
                          struct recording *recording, struct error *error)
{
    *recording = (struct recording){.settings = settings_copy(settings)};
    struct ramp_samples ramp;
    const bool is_made =
        take_ramp(shot, recording->settings, &ramp, error) && record(shot, &ramp, recording, error);
    free(ramp.storage);
    return lacks_check(&shot->lacks, error) && is_made;
}
