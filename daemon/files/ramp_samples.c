#include "daemon/files/ramp_samples.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/ramp/ramp.h"
#include "drivers/file/codes.h"
#include "drivers/file/notes.h"
#include "drivers/file/shot.h"

enum {
    FINE_SAMPLES = (1 << 16) + 1
};

double grid_time_s(struct grid grid, size_t index)
{
    return grid.start_s + (double)index * grid.period_s;
}

/* Zeros that the ramp jumps to, and not runs into, only fill the table. */
static size_t count_without_padding(const struct series *ramp)
{
    const double *volts = ramp->values;
    size_t count = ramp->count;
    while (count > 0 && volts[count - 1] == 0)
        count--;
    if (count < SHOT_SAMPLED_RAMP_ROWS || count + 2 > ramp->count)
        return ramp->count;
    const double mean_step_V = fabs(volts[0] - volts[count - 1]) / (double)count;
    const double last_step_V = fabs(volts[count - 2] - volts[count - 1]);
    return fabs(volts[count - 1]) > 3 * fmax(mean_step_V, last_step_V) &&
                   series_time_s(ramp, count - 1) > series_time_s(ramp, 0) &&
                   codes_step_V(volts, count) == 0
               ? count
               : ramp->count;
}

struct ramp_samples ramp_samples_of(const struct series *ramp, enum samples_kind kind,
                                    json_t *notes)
{
    struct series used = *ramp;
    used.count = count_without_padding(ramp);
    if (used.count < ramp->count)
        notes_add(notes, "the zeros from line %u of the ramp on were taken as padding",
                  ramp->lines[used.count]);

    size_t culprit;
    const bool is_even = series_period_s(&used, &culprit) > 0;
    const bool is_sampled =
        used.count > FINE_SAMPLES || (is_even && used.count >= SHOT_SAMPLED_RAMP_ROWS);
    const bool is_table = kind == SAMPLES_AUTO && samples_are_exact(used.values, used.count);
    const double step_V =
        is_table || kind == SAMPLES_EXACT ? 0 : codes_step_V(used.values, used.count);
    const bool is_exact =
        kind == SAMPLES_AUTO
            ? is_table || !(is_sampled || step_V > 0 || codes_are_noisy(used.values, used.count))
            : kind == SAMPLES_EXACT;
    if (is_table && is_sampled)
        notes_add(notes, "the ramp's uneven steps show no noise, so its rows were joined by "
                         "straight lines; if they were measured, give --set ramp.samples=measured");

    const bool keeps_count = is_sampled || !is_exact;
    const size_t count = keeps_count ? used.count : FINE_SAMPLES;
    const double start_s = series_time_s(&used, 0);
    const double duration_s = series_time_s(&used, used.count - 1) - start_s;
    const struct grid grid = {start_s, duration_s / (double)(count - 1), count};
    double *resampled =
        keeps_count && !used.time_s ? NULL : series_resample(&used, start_s, grid.period_s, count);
    return (struct ramp_samples){grid, resampled ? resampled : used.values, is_even ? step_V : 0,
                                 is_exact, resampled};
}

void ramp_samples_pad(struct ramp_samples *samples, size_t before, size_t after)
{
    if (before + after == 0)
        return;
    const size_t count = samples->grid.count;
    double *volts = array_new(before + count + after, sizeof(double));
    for (size_t i = 0; i < before + count + after; i++)
        volts[i] = samples->volts[i < before ? 0 : i - before < count ? i - before : count - 1];
    free(samples->storage);
    samples->volts = samples->storage = volts;
    samples->grid.start_s -= (double)before * samples->grid.period_s;
    samples->grid.count += before + after;
}

/* A grid that is being filled from the pieces of a ramp that began at `start_s`. */
struct filling {
    struct ramp_samples samples;
    size_t filled;
    const struct channel *channel;
    double start_s;
};

static void fill(struct filling *filling, const struct ramp_piece *piece, double until_s)
{
    for (; filling->filled < filling->samples.grid.count; filling->filled++) {
        const double time_s =
            grid_time_s(filling->samples.grid, filling->filled) - filling->start_s;
        if (time_s > until_s)
            break;
        filling->samples.storage[filling->filled] =
            channel_volts(filling->channel, ramp_piece_code(piece, time_s));
    }
}

static struct ramp_samples smooth_onto(const struct ramp_samples *samples, struct grid grid,
                                       double smoothing_s)
{
    const size_t count = samples->grid.count;
    const struct acquisition acquisition = {
        .scan_period_s = samples->grid.period_s,
        .ramp = codes_channel(samples->volts, count, samples->step_V, NULL),
    };
    int32_t *whole_codes = codes_from_volts(&acquisition.ramp, samples->volts, count);
    double *codes = array_new(count, sizeof(double));
    for (size_t i = 0; i < count; i++)
        codes[i] = whole_codes[i];
    free(whole_codes);
    struct filling filling = {{grid, .storage = array_new(grid.count, sizeof(double))},
                              .channel = &acquisition.ramp,
                              .start_s = samples->grid.start_s};
    struct ramp *ramp = ramp_new(&acquisition, smoothing_s, samples->is_exact);
    struct ramp_pieces pieces = {0};
    for (size_t first = 0, beat = ramp_beat_scans(ramp); first < count; first += beat) {
        ramp_add(ramp, codes + first, first + beat < count ? beat : count - first);
        const bool has_settled = ramp_settle(ramp, &pieces);
        for (size_t i = 0; has_settled && i < pieces.count; i++)
            fill(&filling, &pieces.each[i], pieces.each[i].end_s);
    }
    ramp_preview(ramp, true, &pieces);
    for (size_t i = 0; i < pieces.count; i++)
        fill(&filling, &pieces.each[i], i + 1 < pieces.count ? pieces.each[i].end_s : INFINITY);
    for (size_t i = filling.filled; i < grid.count; i++)
        filling.samples.storage[i] = i > 0 ? filling.samples.storage[i - 1] : samples->volts[0];
    filling.samples.volts = filling.samples.storage;
    free(pieces.each);
    ramp_free(ramp);
    free(codes);
    return filling.samples;
}

void ramp_samples_regrid(struct ramp_samples *samples, struct grid grid, double smoothing_s)
{
    const struct grid own = samples->grid;
    const double offset = (grid.start_s - own.start_s) / own.period_s;
    const bool coincides =
        fabs(offset - round(offset)) + fabs(grid.period_s / own.period_s - 1) * (double)grid.count <
        1e-3;
    if (!coincides) {
        const struct ramp_samples smoothed = smooth_onto(samples, grid, smoothing_s);
        free(samples->storage);
        *samples = smoothed;
        return;
    }

    const double first = round(offset);
    const size_t before = (size_t)fmax(-first, 0), skipped = (size_t)fmax(first, 0);
    ramp_samples_pad(samples, before,
                     (size_t)fmax(first + (double)grid.count - (double)own.count, 0));
    samples->volts += skipped;
    samples->grid = grid;
}
