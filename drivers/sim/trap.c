#include "drivers/sim/trap.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/sim/amplifier.h"
#include "drivers/sim/monitor.h"
#include "proto/memory.h"

struct sim_trap {
    struct sim_setup setup;
    struct ramp_cycle cycle;
    struct acquisition acquisition;
    struct counts *counts;
    struct sim_monitor *monitor;
    struct sim_amplifier *amplifier; /* For an analog signal. */
    struct block_buffer buffer;

    uint64_t shot;
    uint64_t scan, cycle_scan; /* The next, in the stream and in its cycle. */
};

static void begin_cycle(struct sim_trap *trap, uint64_t shot, uint64_t cycle_scan)
{
    trap->shot = shot;
    trap->cycle_scan = cycle_scan;
    counts_begin(trap->counts, shot);
    sim_monitor_begin(trap->monitor, shot);
    if (trap->amplifier)
        sim_amplifier_begin(trap->amplifier, shot);
}

struct sim_trap *sim_trap_new(const struct sim_setup *setup)
{
    struct sim_trap *trap = memory_new(1, sizeof *trap);
    trap->setup = *setup;
    trap->cycle = ramp_cycle_plan(setup);
    trap->counts = counts_new(&trap->setup, &trap->cycle);
    trap->monitor = sim_monitor_new(&trap->setup, &trap->cycle);
    trap->acquisition = (struct acquisition){
        .mode = setup->mode,
        .scan_period_s = setup->scan_period_s,
        .tick_period_s = setup->mode == DETECTOR_TIMESTAMPS ? setup->tick_period_s : 0,
        .ramp = sim_monitor_channel(trap->monitor),
    };
    if (setup->mode == DETECTOR_ANALOG) {
        trap->amplifier = sim_amplifier_new(&trap->setup, &trap->cycle);
        trap->acquisition.detector = sim_amplifier_channel(trap->amplifier);
    }
    begin_cycle(trap, 0, 0);
    return trap;
}

void sim_trap_free(struct sim_trap *trap)
{
    if (!trap)
        return;
    counts_free(trap->counts);
    sim_monitor_free(trap->monitor);
    sim_amplifier_free(trap->amplifier);
    block_buffer_free(&trap->buffer);
    free(trap);
}

const struct acquisition *sim_trap_acquisition(const struct sim_trap *trap)
{
    return &trap->acquisition;
}

enum sim_phase sim_trap_phase(const struct sim_trap *trap)
{
    const uint64_t scan = trap->cycle_scan % trap->cycle.end_scan;
    if (scan < trap->cycle.ramp_scan)
        return SIM_IDLE;
    return scan < trap->cycle.flyback_scan ? SIM_RAMP : SIM_FLYBACK;
}

void sim_trap_jump_to_ramp(struct sim_trap *trap, uint64_t shot)
{
    trap->scan = 0;
    begin_cycle(trap, shot, trap->cycle.ramp_scan);
    const double *times;
    while (counts_take(trap->counts, trap->cycle_scan, &times) > 0)
        continue;
}

/* Ticks are reckoned scan by scan, so that rounding cannot move a photon into another block. */
static void stamp_photons(struct sim_trap *trap, size_t scan_count)
{
    struct block_buffer *buffer = &trap->buffer;
    const double *times;
    size_t count, total = 0;
    while ((count = counts_take(trap->counts, trap->cycle_scan + scan_count, &times)) > 0) {
        buffer->photon_ticks = memory_reserve(buffer->photon_ticks, &buffer->photon_capacity,
                                              total + count, sizeof(uint64_t));
        uint64_t *ticks = buffer->photon_ticks + total;
        for (size_t i = 0; i < count;) {
            const double start = (double)(int64_t)times[i];
            const uint64_t scan = trap->scan + ((uint64_t)start - trap->cycle_scan);
            const uint64_t first = acquisition_first_tick(&trap->acquisition, scan);
            const double span = acquisition_first_tick(&trap->acquisition, scan + 1) - first;
            for (; i < count && times[i] < start + 1; i++)
                ticks[i] = first + (int64_t)((times[i] - start) * span);
        }
        total += count;
    }
    buffer->block.photon_ticks = buffer->photon_ticks;
    buffer->block.photon_count = total;
}

static void count_photons(struct sim_trap *trap, int32_t *codes, size_t scan_count)
{
    memset(codes, 0, scan_count * sizeof *codes);
    const double *times;
    size_t count;
    while ((count = counts_take(trap->counts, trap->cycle_scan + scan_count, &times)) > 0)
        for (size_t i = 0; i < count; i++)
            codes[(int64_t)times[i] - trap->cycle_scan]++;
}

const struct block *sim_trap_next(struct sim_trap *trap, size_t max_scans)
{
    const struct ramp_cycle *cycle = &trap->cycle;
    if (trap->cycle_scan == cycle->end_scan)
        begin_cycle(trap, trap->shot + 1, 0);
    const uint64_t phase_ends[] = {cycle->ramp_scan, cycle->flyback_scan, cycle->end_scan};
    const uint64_t left = phase_ends[sim_trap_phase(trap)] - trap->cycle_scan;
    const size_t scan_count = left < max_scans ? left : max_scans;

    struct block_buffer *buffer = &trap->buffer;
    buffer->ramp_codes =
        memory_reserve(buffer->ramp_codes, &buffer->ramp_capacity, scan_count, sizeof(int32_t));
    buffer->block = (struct block){
        .first_scan = trap->scan,
        .scan_count = scan_count,
        .triggered = trap->setup.has_trigger && trap->cycle_scan == cycle->ramp_scan,
        .ramp_codes = buffer->ramp_codes,
    };
    sim_monitor_sample(trap->monitor, trap->cycle_scan, scan_count, buffer->ramp_codes);

    if (trap->setup.mode == DETECTOR_TIMESTAMPS) {
        stamp_photons(trap, scan_count);
    } else {
        buffer->block.detector_codes = buffer->detector_codes = memory_reserve(
            buffer->detector_codes, &buffer->detector_capacity, scan_count, sizeof(int32_t));
        if (trap->setup.mode == DETECTOR_COUNTS)
            count_photons(trap, buffer->detector_codes, scan_count);
        else
            sim_amplifier_sample(trap->amplifier, trap->counts, trap->cycle_scan, scan_count,
                                 buffer->detector_codes);
    }
    trap->scan += scan_count;
    trap->cycle_scan += scan_count;
    return &buffer->block;
}
