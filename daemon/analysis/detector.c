#include "daemon/analysis/detector.h"

#include <math.h>

#include "daemon/analysis/baseline.h"

/* Charge becomes counts on a pedestal, scaled so that the baseline's noise is the pedestal's own
 * Poisson noise. Everything that looks for a rise in counts then works on charge too. */
#define PEDESTAL_SIGMAS 30.0

struct detector detector_from_settings(const struct settings *settings,
                                       const struct acquisition *acquisition)
{
    const double volts_per_code = acquisition->detector.polynomial_V[1];
    const bool is_negative = settings_word(settings, "detector.polarity") == 1;
    const double threshold = settings_number(settings, "detector.threshold") / fabs(volts_per_code);
    return (struct detector){
        .acquisition = *acquisition,
        .signal = (enum signal_kind)settings_word(settings, "detector.signal"),
        .sign = is_negative == (volts_per_code < 0) ? 1 : -1,
        .discriminator = {threshold, threshold * settings_number(settings, "detector.hysteresis")},
    };
}

bool detector_takes_charge(const struct detector *detector)
{
    return detector->acquisition.mode == DETECTOR_ANALOG && detector->signal != SIGNAL_PULSES;
}

bool detector_finds_pulses(const struct detector *detector)
{
    return detector->acquisition.mode == DETECTOR_ANALOG && detector->signal == SIGNAL_PULSES;
}

static void measure_baseline(struct detector *detector, const struct block *lead_in)
{
    double values[DETECTOR_LEAD_IN_SCANS];
    const size_t count =
        lead_in->scan_count < DETECTOR_LEAD_IN_SCANS ? lead_in->scan_count : DETECTOR_LEAD_IN_SCANS;
    const int32_t *codes = lead_in->detector_codes;
    for (size_t i = 0; i < count; i++) {
        const bool is_summed = detector->signal == SIGNAL_INTEGRATED;
        values[i] = detector->sign * ((double)codes[i] - (is_summed ? codes[i ? i - 1 : 0] : 0));
    }
    const struct baseline baseline = baseline_find(values, count);
    detector->baseline_codes = baseline.level;
    detector->counts_per_code = PEDESTAL_SIGMAS / fmax(baseline.noise, 1);
    detector->previous_code = detector->sign * codes[0];
    discriminator_begin(&detector->discriminator, detector->baseline_codes);
}

void detector_begin(struct detector *detector, const struct block *lead_in)
{
    const struct acquisition *acquisition = &detector->acquisition;
    detector->first_scan = lead_in->first_scan;
    detector->was_empty = true;
    if (acquisition->mode == DETECTOR_ANALOG)
        measure_baseline(detector, lead_in);
    if (acquisition->mode == DETECTOR_TIMESTAMPS) {
        detector->first_tick = acquisition_first_tick(acquisition, lead_in->first_scan);
        /* A photon came, on average, half a tick after the tick that it latched. */
        detector->first_tick_s = ((double)detector->first_tick + 0.5) * acquisition->tick_period_s -
                                 (double)lead_in->first_scan * acquisition->scan_period_s;
    }
}

double detector_time_s(const struct detector *detector, uint64_t end_scan)
{
    const struct acquisition *acquisition = &detector->acquisition;
    double scans = (double)(end_scan - detector->first_scan);
    if (acquisition->mode == DETECTOR_TIMESTAMPS)
        return scans * acquisition->scan_period_s;
    if (acquisition->mode == DETECTOR_ANALOG)
        scans -= detector->signal == SIGNAL_CHARGE ? 0.5 : 1;
    return scans * acquisition->scan_period_s + acquisition->detector.delay_s;
}

static void add_counts(struct detector *detector, const struct block *block,
                       struct timeline *timeline)
{
    for (size_t i = 0; i < block->scan_count; i++) {
        const int32_t counts = block->detector_codes[i];
        if (counts > 0 && detector->was_empty)
            timeline_mark_if_fine(timeline, detector_time_s(detector, block->first_scan + i));
        if (counts > 0)
            timeline_add(timeline, detector_time_s(detector, block->first_scan + i + 1), counts);
        detector->was_empty = counts <= 0;
    }
}

static void add_pulses(struct detector *detector, const struct block *block,
                       struct timeline *timeline)
{
    for (size_t i = 0; i < block->scan_count; i++) {
        double samples_ago;
        if (discriminator_step(&detector->discriminator, detector->sign * block->detector_codes[i],
                               &samples_ago))
            timeline_add(timeline,
                         detector_time_s(detector, block->first_scan + i + 1) -
                             samples_ago * detector->acquisition.scan_period_s,
                         1);
    }
}

static void add_charge(struct detector *detector, const struct block *block,
                       struct timeline *timeline)
{
    for (size_t i = 0; i < block->scan_count; i++) {
        const double code = detector->sign * block->detector_codes[i];
        const double flow =
            code - (detector->signal == SIGNAL_INTEGRATED ? detector->previous_code : 0);
        const double counts = PEDESTAL_SIGMAS * PEDESTAL_SIGMAS +
                              (flow - detector->baseline_codes) * detector->counts_per_code;
        detector->previous_code = code;
        /* The first sample only opens the record. */
        if (block->first_scan + i > detector->first_scan)
            timeline_add(timeline, detector_time_s(detector, block->first_scan + i + 1),
                         fmax(counts, 0));
    }
}

void detector_add(struct detector *detector, const struct block *block, struct timeline *timeline)
{
    const struct acquisition *acquisition = &detector->acquisition;
    if (acquisition->mode == DETECTOR_TIMESTAMPS)
        timeline_add_ticks(timeline, block->photon_ticks, block->photon_count, detector->first_tick,
                           detector->first_tick_s, acquisition->tick_period_s);
    else if (acquisition->mode == DETECTOR_COUNTS)
        add_counts(detector, block, timeline);
    else if (detector->signal == SIGNAL_PULSES)
        add_pulses(detector, block, timeline);
    else
        add_charge(detector, block, timeline);
}
