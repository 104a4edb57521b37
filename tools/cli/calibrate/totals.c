#include "tools/cli/calibrate/totals.h"

#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

enum {
    LONE_PULSES = 200 /* The first, which seldom overlap. */
};

static struct totals totals_new(size_t capacity, bool has_events)
{
    return (struct totals){memory_new(capacity + 1, sizeof(double)),
                           memory_new(capacity + 1, sizeof(double)), 1, .has_events = has_events};
}

static void append(struct totals *totals, double time_s, double amount)
{
    totals->time_s[totals->count] = time_s;
    totals->total[totals->count] = totals->total[totals->count - 1] + amount;
    totals->count++;
}

static struct totals from_photons(const struct detector *detector, const struct block *block)
{
    struct totals totals = totals_new(block->photon_count, true);
    for (size_t i = 0; i < block->photon_count; i++) {
        const double ticks = (double)(block->photon_ticks[i] - detector->first_tick);
        append(&totals, detector->first_tick_s + ticks * detector->acquisition.tick_period_s, 1);
    }
    return totals;
}

static struct totals from_pulses(struct detector *detector, const struct block *block)
{
    const double period_s = detector->acquisition.scan_period_s;
    struct totals totals = totals_new(block->scan_count / 2 + 1, true);
    double blind_samples = 0;
    for (size_t i = 0; i < block->scan_count; i++) {
        double samples_ago;
        if (discriminator_step(&detector->discriminator, detector->sign * block->detector_codes[i],
                               &samples_ago))
            append(&totals,
                   detector_time_s(detector, block->first_scan + i + 1) - samples_ago * period_s,
                   1);
        blind_samples += totals.count <= LONE_PULSES + 1 && !detector->discriminator.is_armed;
    }
    /* Two pulses between the same two samples are one as well. */
    totals.blind_s = (blind_samples / fmin((double)totals.count, LONE_PULSES) + 0.5) * period_s;
    return totals;
}

static struct totals from_samples(const struct detector *detector, const struct block *block,
                                  double onset_s)
{
    const bool is_charge = detector_takes_charge(detector);
    const bool is_summed = is_charge && detector->signal == SIGNAL_INTEGRATED;
    const int32_t *codes = block->detector_codes;
    /* Files differ in their codes' size and sample rate, and a calibration compares them. */
    const struct acquisition *acquisition = &detector->acquisition;
    const double code_V = fabs(channel_volts(&acquisition->detector, codes[0] + 1.0) -
                               channel_volts(&acquisition->detector, codes[0]));
    const double scale =
        !is_charge ? 1 : detector->sign * code_V * (is_summed ? 1 : acquisition->scan_period_s);
    struct totals totals = totals_new(block->scan_count, false);
    totals.time_s[0] = detector_time_s(detector, block->first_scan + is_summed);
    for (size_t i = is_summed; i < block->scan_count; i++) {
        const double time_s = detector_time_s(detector, block->first_scan + i + 1);
        if (is_charge && time_s > onset_s && channel_is_railed(&acquisition->detector, codes[i]))
            break;
        const double amount = (double)codes[i] - (is_summed ? codes[i - 1] : 0);
        append(&totals, time_s, scale * amount);
    }
    return totals;
}

struct totals totals_from_block(struct detector detector, const struct block *block, double onset_s)
{
    detector_begin(&detector, block);
    if (detector.acquisition.mode == DETECTOR_TIMESTAMPS)
        return from_photons(&detector, block);
    return detector_finds_pulses(&detector) ? from_pulses(&detector, block)
                                            : from_samples(&detector, block, onset_s);
}

struct totals totals_from_rows(const struct tpar_record *record, double speed_V_per_s)
{
    const size_t capacity =
        record->is_list ? (size_t)record_end(record).counts : record->mark_count;
    struct totals totals = totals_new(capacity, record->is_list);
    for (size_t i = 1; i < record->mark_count; i++) {
        const double time_s = (record->barrier_V[0] - record->barrier_V[i]) / speed_V_per_s;
        const double counts = record->counts[i] - record->counts[i - 1];
        if (!record->is_list)
            append(&totals, time_s, counts);
        for (size_t tie = 0; record->is_list && tie < (size_t)counts; tie++)
            append(&totals, time_s, 1);
    }
    return totals;
}

void totals_free(struct totals *totals)
{
    free(totals->time_s);
    free(totals->total);
    *totals = (struct totals){0};
}

static double *shortened(double *values, size_t count)
{
    double *fewer = reallocarray(values, count, sizeof *values);
    return fewer ? fewer : values;
}

void totals_shorten(struct totals *totals, size_t count)
{
    totals->count = count;
    totals->time_s = shortened(totals->time_s, count);
    totals->total = shortened(totals->total, count);
}

struct instant totals_at(const struct totals *totals, double time_s)
{
    size_t mark = 0;
    for (size_t count = totals->count; count > 1; count -= count / 2)
        mark += totals->time_s[mark + count / 2] <= time_s ? count / 2 : 0;
    const bool is_among = totals->has_events && mark + 1 < totals->count;
    return (struct instant){mark, is_among ? fmax(time_s, totals->time_s[0]) : totals->time_s[mark],
                            totals->total[mark]};
}

double totals_period_s(const struct totals *totals)
{
    if (totals->has_events || totals->count < 2)
        return 0;
    return (totals->time_s[totals->count - 1] - totals->time_s[0]) / (double)(totals->count - 1);
}
