#include "daemon/analysis/ramp_level.h"

#include <math.h>

enum {
    NOISE_MEMORY_CELLS = 256
};

/* By counting, which unlike sorting has no branches for noise to mispredict. */
static double median(const double values[MEDIAN_CELLS])
{
    double middle = -INFINITY;
    for (size_t i = 0; i < MEDIAN_CELLS; i++) {
        int below = 0;
        for (size_t j = 0; j < MEDIAN_CELLS; j++)
            below += values[j] < values[i];
        const double candidate = below <= MEDIAN_CELLS / 2 ? values[i] : -INFINITY;
        middle = candidate > middle ? candidate : middle;
    }
    return middle;
}

/* Second differences are blind to the ramp's slope, and their median to its steps. For white noise
 * that median is 0.6745 sqrt(6) = 1.65 standard deviations. */
static void measure_noise(struct ramp_level *ramp)
{
    const uint64_t newest = ramp->cell_count - 1;
    const double *codes = ramp->cell_codes;
    if (newest < 2)
        return;
    ramp->bends[newest % MEDIAN_CELLS] =
        fabs(codes[newest % MEDIAN_CELLS] - 2 * codes[(newest - 1) % MEDIAN_CELLS] +
             codes[(newest - 2) % MEDIAN_CELLS]);
    if (newest <= MEDIAN_CELLS)
        return;
    const double measured = (double)(newest - MEDIAN_CELLS);
    double noise_codes = median(ramp->bends) / 1.65;
    /* The curve of a short ramp must not pass for noise. */
    if (measured > MEDIAN_CELLS)
        noise_codes = fmin(noise_codes, 4 * ramp->noise_codes + 1);
    ramp->noise_codes += (noise_codes - ramp->noise_codes) / fmin(measured, NOISE_MEMORY_CELLS);
}

static double barrier_at_code(const struct ramp_level *ramp, double code)
{
    return barrier_at_monitor(ramp->barrier, channel_volts(&ramp->channel, code));
}

size_t ramp_level_room(const struct ramp_level *ramp)
{
    return ramp->cell_scans - ramp->scan_count;
}

bool ramp_level_add(struct ramp_level *ramp, const int32_t *codes, size_t count, uint64_t end_scan)
{
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += codes[i];
    ramp->code_sum += sum;
    ramp->scan_count += count;
    if (ramp->scan_count < ramp->cell_scans)
        return false;

    const size_t slot = ramp->cell_count++ % MEDIAN_CELLS;
    ramp->cell_codes[slot] = (double)ramp->code_sum / (double)ramp->cell_scans;
    ramp->cell_end_scans[slot] = end_scan;
    ramp_level_skip(ramp);
    measure_noise(ramp);
    return true;
}

void ramp_level_skip(struct ramp_level *ramp)
{
    ramp->code_sum = 0;
    ramp->scan_count = 0;
}

bool ramp_level_read(const struct ramp_level *ramp, uint64_t trusted_scan, struct level *level)
{
    if (ramp->cell_count < MEDIAN_CELLS)
        return false;
    const size_t middle = (ramp->cell_count - 1 - MEDIAN_CELLS / 2) % MEDIAN_CELLS;
    const bool is_trusted = ramp->cell_end_scans[middle] == trusted_scan + ramp->cell_scans;
    const double code = is_trusted ? ramp->cell_codes[middle] : median(ramp->cell_codes);
    const double barrier_V = barrier_at_code(ramp, code);
    *level = (struct level){
        .code = code,
        .barrier_V = barrier_V,
        .noise_V = fabs(barrier_at_code(ramp, code + ramp->noise_codes) - barrier_V),
        .end_scan = ramp->cell_end_scans[middle],
    };
    return true;
}
