#include "daemon/analysis/detector.h"

#include <math.h>

#include "daemon/analysis/baseline.h"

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

void detector_describe(const struct detector *detector, struct tpar_record *record)
{
    record->is_charge = detector_takes_charge(detector);
    record->is_integrated = record->is_charge && detector->signal == SIGNAL_INTEGRATED;
    record->sample_s = detector->acquisition.scan_period_s;
}

static void measure_baseline(struct detector *detector, const struct block *lead_in)
{
    double values[DETECTOR_LEAD_IN_SCANS];
    const size_t count =
        lead_in->scan_count < DETECTOR_LEAD_IN_SCANS ? lead_in->scan_count : DETECTOR_LEAD_IN_SCANS;
    for (size_t i = 0; i < count; i++)
        values[i] = detector->sign * lead_in->detector_codes[i];
    const struct baseline baseline = baseline_find(values, count);
    detector->baseline_codes = baseline.level;
    detector->noise_codes = fmax(baseline.noise, 1);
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
        scans -= detector_takes_charge(detector) ? 0.5 : 1;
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
    struct discriminator discriminator = detector->discriminator; /* A copy stays in registers. */
    for (size_t i = 0; i < block->scan_count; i++) {
        double samples_ago;
        if (discriminator_step(&discriminator, detector->sign * block->detector_codes[i],
                               &samples_ago))
            timeline_add(timeline,
                         detector_time_s(detector, block->first_scan + i + 1) -
                             samples_ago * detector->acquisition.scan_period_s,
                         1);
    }
    detector->discriminator = discriminator;
}

/* The pedestal outweighs the converter's whole range, so the sum never falls. The scale makes its
 * Poisson noise the baseline's, for the checks that take any record as counts. */
static void add_charge(const struct detector *detector, const struct block *block,
                       struct timeline *timeline)
{
    const double pedestal_codes = detector->acquisition.detector.max_code + 1.0;
    const double counts_per_code = pedestal_codes / pow(detector->noise_codes, 2);
    /* The first sample only opens the record. */
    for (size_t i = block->first_scan == detector->first_scan; i < block->scan_count; i++) {
        const double codes = detector->sign * block->detector_codes[i] - detector->baseline_codes;
        timeline_add(timeline, detector_time_s(detector, block->first_scan + i + 1),
                     counts_per_code * (pedestal_codes + codes));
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
