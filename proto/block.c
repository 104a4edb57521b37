#include "proto/block.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

#define TIMED_MODE_NAMES "timestamps", "counts", "analog"

const char *const detector_mode_names[] = {TIMED_MODE_NAMES, NULL};
static const char *const all_mode_names[] = {TIMED_MODE_NAMES, "escapes", "bins", NULL};

double channel_volts(const struct channel *channel, double code)
{
    const double *p = channel->polynomial_V;
    const double x = code - channel->origin_code;
    return p[0] + x * (p[1] + x * (p[2] + x * p[3]));
}

struct channel channel_linear(double low_V, double high_V, int32_t max_code)
{
    return (struct channel){.polynomial_V = {low_V, (high_V - low_V) / max_code},
                            .max_code = max_code};
}

uint64_t acquisition_first_tick(const struct acquisition *acquisition, uint64_t scan)
{
    /* Periods such as 10 us and 12.5 ns are not binary fractions, but their ratio is whole. */
    const double ratio = acquisition->scan_period_s / acquisition->tick_period_s;
    const double whole = round(ratio);
    if (fabs(ratio - whole) <= 1e-13 * ratio)
        return scan * (uint64_t)whole;
    return (uint64_t)ceill((long double)scan * ratio);
}

#define CHANNEL_FORMAT(number) "{s:[" number number number number "],s:" number ",s:i,s:" number "}"

static json_t *channel_to_json(const struct channel *channel)
{
    const double *p = channel->polynomial_V;
    return json_pack(CHANNEL_FORMAT("f"), "polynomial_V", p[0], p[1], p[2], p[3], "origin_code",
                     channel->origin_code, "max_code", channel->max_code, "delay_s",
                     channel->delay_s);
}

static bool channel_from_json(json_t *json, struct channel *channel)
{
    double *p = channel->polynomial_V;
    return json_unpack(json, CHANNEL_FORMAT("F"), "polynomial_V", &p[0], &p[1], &p[2], &p[3],
                       "origin_code", &channel->origin_code, "max_code", &channel->max_code,
                       "delay_s", &channel->delay_s) == 0;
}

json_t *acquisition_to_json(const struct acquisition *acquisition)
{
    return json_pack("{s:s,s:f,s:f,s:f,s:o,s:o,s:o*}", "mode", all_mode_names[acquisition->mode],
                     "scan_period_s", acquisition->scan_period_s, "tick_period_s",
                     acquisition->tick_period_s, "offset_uncertainty_s",
                     acquisition->offset_uncertainty_s, "ramp", channel_to_json(&acquisition->ramp),
                     "detector", channel_to_json(&acquisition->detector), "uncalibrated",
                     acquisition->is_uncalibrated ? json_true() : NULL);
}

bool acquisition_from_json(json_t *json, struct acquisition *acquisition, struct error *error)
{
    const char *mode;
    json_t *ramp, *detector;
    if (json_unpack(json, "{s:s,s:F,s:F,s:F,s:o,s:o}", "mode", &mode, "scan_period_s",
                    &acquisition->scan_period_s, "tick_period_s", &acquisition->tick_period_s,
                    "offset_uncertainty_s", &acquisition->offset_uncertainty_s, "ramp", &ramp,
                    "detector", &detector) != 0 ||
        !channel_from_json(ramp, &acquisition->ramp) ||
        !channel_from_json(detector, &acquisition->detector))
        return FAIL(error, "the record of clocks and calibration is damaged");
    acquisition->is_uncalibrated = json_is_true(json_object_get(json, "uncalibrated"));

    size_t index = 0;
    while (all_mode_names[index] && strcmp(all_mode_names[index], mode) != 0)
        index++;
    if (!all_mode_names[index])
        return FAIL(error, "the detector mode \"%s\" is unknown", mode);
    acquisition->mode = (enum detector_mode)index;

    if ((detector_mode_has_times(acquisition->mode) && acquisition->scan_period_s <= 0) ||
        (acquisition->mode == DETECTOR_TIMESTAMPS && acquisition->tick_period_s <= 0))
        return FAIL(error, "a recorded clock period is not positive");
    return true;
}

uint64_t block_end_scan(const struct block *block)
{
    return block->first_scan + block->scan_count;
}

bool block_suits(const struct block *block, const struct acquisition *acquisition)
{
    if (detector_mode_has_times(acquisition->mode) ? !block->ramp_codes : !block->voltages_V)
        return false;
    if (acquisition->mode == DETECTOR_ESCAPES)
        return !block->detector_codes && block->photon_count == 0;
    if (acquisition->mode != DETECTOR_TIMESTAMPS)
        return block->detector_codes && block->photon_count == 0;
    return !block->detector_codes &&
           (block->photon_count == 0 ||
            (block->photon_ticks[0] >= acquisition_first_tick(acquisition, block->first_scan) &&
             block->photon_ticks[block->photon_count - 1] <
                 acquisition_first_tick(acquisition, block_end_scan(block))));
}

static size_t photons_before(const struct block *block, uint64_t tick)
{
    size_t low = 0, high = block->photon_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (block->photon_ticks[middle] < tick)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct block block_slice(const struct block *block, const struct acquisition *acquisition,
                         uint64_t first_scan, uint64_t end_scan)
{
    assert(block->first_scan <= first_scan && end_scan <= block_end_scan(block));
    const size_t skipped = first_scan - block->first_scan;
    struct block slice = {
        .first_scan = first_scan,
        .scan_count = end_scan - first_scan,
        .triggered = block->triggered && skipped == 0,
        .ramp_codes = block->ramp_codes ? block->ramp_codes + skipped : NULL,
        .detector_codes = block->detector_codes ? block->detector_codes + skipped : NULL,
        .voltages_V = block->voltages_V ? block->voltages_V + skipped : NULL,
    };
    if (block->photon_count > 0) {
        const size_t first = photons_before(block, acquisition_first_tick(acquisition, first_scan));
        const size_t end = photons_before(block, acquisition_first_tick(acquisition, end_scan));
        slice.photon_ticks = block->photon_ticks + first;
        slice.photon_count = end - first;
    }
    return slice;
}

bool block_buffer_accepts(const struct block_buffer *buffer, const struct block *block)
{
    return buffer->block.scan_count == 0 ||
           (!block->triggered && block->first_scan == block_end_scan(&buffer->block));
}

static void *extended(void *items, size_t *capacity, size_t held, const void *more, size_t added,
                      size_t item_bytes)
{
    char *grown = memory_reserve(items, capacity, held + added, item_bytes);
    if (added > 0)
        memcpy(grown + held * item_bytes, more, added * item_bytes);
    return grown;
}

void block_buffer_append(struct block_buffer *buffer, const struct block *block)
{
    assert(block_buffer_accepts(buffer, block));
    struct block *held = &buffer->block;
    if (held->scan_count == 0)
        *held = (struct block){.first_scan = block->first_scan, .triggered = block->triggered};

    if (block->voltages_V)
        held->voltages_V = buffer->voltages_V =
            extended(buffer->voltages_V, &buffer->voltage_capacity, held->scan_count,
                     block->voltages_V, block->scan_count, sizeof(double));
    else
        held->ramp_codes = buffer->ramp_codes =
            extended(buffer->ramp_codes, &buffer->ramp_capacity, held->scan_count,
                     block->ramp_codes, block->scan_count, sizeof(int32_t));
    if (block->detector_codes)
        held->detector_codes = buffer->detector_codes =
            extended(buffer->detector_codes, &buffer->detector_capacity, held->scan_count,
                     block->detector_codes, block->scan_count, sizeof(int32_t));
    held->photon_ticks = buffer->photon_ticks =
        extended(buffer->photon_ticks, &buffer->photon_capacity, held->photon_count,
                 block->photon_ticks, block->photon_count, sizeof(uint64_t));
    held->scan_count += block->scan_count;
    held->photon_count += block->photon_count;
}

void block_buffer_clear(struct block_buffer *buffer)
{
    buffer->block = (struct block){0};
}

void block_buffer_free(struct block_buffer *buffer)
{
    free(buffer->ramp_codes);
    free(buffer->detector_codes);
    free(buffer->photon_ticks);
    free(buffer->voltages_V);
    *buffer = (struct block_buffer){0};
}
