#include "daemon/monitor.h"

#include "daemon/analysis/block_queue.h"

enum {
    FEWEST_STUCK_SCANS = 100
};

static void widen(struct code_range *range, const int32_t *codes, size_t count)
{
    int32_t lowest = range->lowest, highest = range->highest;
#pragma omp simd reduction(min : lowest) reduction(max : highest)
    for (size_t i = 0; i < count; i++) {
        lowest = codes[i] < lowest ? codes[i] : lowest;
        highest = codes[i] > highest ? codes[i] : highest;
    }
    *range = (struct code_range){lowest, highest};
}

void monitor_add(struct monitor *monitor, const struct block *block, enum detector_mode mode)
{
    if (monitor->scan_count == 0)
        monitor->ramp = monitor->detector = (struct code_range){INT32_MAX, INT32_MIN};
    widen(&monitor->ramp, block->ramp_codes, block->scan_count);
    if (mode == DETECTOR_ANALOG)
        widen(&monitor->detector, block->detector_codes, block->scan_count);
    monitor->scan_count += block->scan_count;
    monitor->counts += block_count_photons(block, mode);
    monitor->last_ramp_code = block->ramp_codes[block->scan_count - 1];
}

/* A live converter always shows some noise. */
static const char *judge_channel(const struct channel *channel, struct code_range range,
                                 const char *railed, const char *stuck)
{
    if (range.lowest != range.highest)
        return NULL;
    return channel_is_railed(channel, range.lowest) ? railed : stuck;
}

static const char *judge(const struct monitor *monitor, const struct acquisition *acquisition)
{
    const char *alert = NULL;
    if (monitor->scan_count >= FEWEST_STUCK_SCANS) {
        alert = judge_channel(&acquisition->ramp, monitor->ramp, "ramp_railed", "ramp_stuck");
        if (!alert && acquisition->mode == DETECTOR_ANALOG)
            alert = judge_channel(&acquisition->detector, monitor->detector, "detector_railed",
                                  "detector_stuck");
    }
    return monitor->had_burst && !alert ? "counts_without_run" : alert;
}

void monitor_read(struct monitor *monitor, const struct acquisition *acquisition, double elapsed_s)
{
    monitor->scan_rate_per_s = monitor->scan_count / elapsed_s;
    monitor->count_rate_per_s = monitor->counts / elapsed_s;
    monitor->has_ramp = monitor->scan_count > 0;
    monitor->ramp_V = channel_volts(&acquisition->ramp, monitor->last_ramp_code);
    monitor->alert = judge(monitor, acquisition);
    monitor->scan_count = monitor->counts = 0;
    monitor->had_burst = false;
}
