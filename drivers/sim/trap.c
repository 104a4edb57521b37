#include "drivers/sim/trap.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/sim/counts.h"
#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    MAX_CODE = 65535
};

static const double RANGE_V = 10;
static const double PULSE_HEIGHT_V = 0.2, PULSE_HEIGHT_SPREAD = 0.1, BASELINE_V = 0.01;

struct sim_trap {
    struct sim_setup setup;
    struct ramp_cycle cycle;
    struct acquisition acquisition;
    struct counts *counts;
    gsl_rng *ramp_random, *waveform_random;
    struct block_buffer buffer;

    uint64_t shot;
    uint64_t scan, cycle_scan; /* The next, in the stream and in its cycle. */
    double signal_V;           /* At the start of the next scan. */
};

/* The gain that a lab would choose: the window uses a fair part of the converter's range. */
static double fitting_pulse_height_V(const struct sim_setup *setup, const struct ramp_cycle *cycle)
{
    const double cylinder = setup->efficiency * sim_cylinder_count(&setup->plasma);
    const double rate_per_s = cylinder * cycle->speed_V_per_s / sim_setup_landmarks(setup).e_fold_V;
    if (setup->signal == SIM_SIGNAL_CHARGE)
        return fmin(PULSE_HEIGHT_V, RANGE_V / (rate_per_s * setup->pulse_decay_s));
    if (setup->signal == SIM_SIGNAL_INTEGRATED)
        return fmin(PULSE_HEIGHT_V, RANGE_V / (4 * cylinder));
    return PULSE_HEIGHT_V;
}

/* A ramp beyond the converter's range is seen through a divider. */
static double divider_ratio(const struct sim_setup *setup, double start_V)
{
    const double largest_V =
        fmax(fabs(sim_setup_ramp_V(setup, start_V)), fabs(setup->ramp_floor_V));
    return ceil(1.02 * largest_V / RANGE_V);
}

static struct acquisition plan_acquisition(const struct sim_setup *setup, double ramp_range_V)
{
    struct acquisition acquisition = {
        .mode = setup->mode,
        .scan_period_s = setup->scan_period_s,
        .ramp = channel_linear(-ramp_range_V, ramp_range_V, MAX_CODE),
    };
    if (setup->mode == DETECTOR_TIMESTAMPS)
        acquisition.tick_period_s = setup->tick_period_s;
    if (setup->mode == DETECTOR_ANALOG)
        acquisition.detector = channel_linear(-RANGE_V, RANGE_V, MAX_CODE);
    return acquisition;
}

static void begin_cycle(struct sim_trap *trap, uint64_t shot, uint64_t cycle_scan)
{
    trap->shot = shot;
    trap->cycle_scan = cycle_scan;
    trap->signal_V = 0;
    sim_random_restart(trap->ramp_random, trap->setup.seed, SIM_RANDOM_RAMP_NOISE, shot);
    sim_random_restart(trap->waveform_random, trap->setup.seed, SIM_RANDOM_WAVEFORM, shot);
    counts_begin(trap->counts, shot);
}

struct sim_trap *sim_trap_new(const struct sim_setup *setup)
{
    struct sim_trap *trap = memory_new(1, sizeof *trap);
    trap->setup = *setup;
    trap->cycle = ramp_cycle_plan(setup);
    if (isnan(setup->pulse_decay_s))
        trap->setup.pulse_decay_s = 2 * setup->scan_period_s;
    if (isnan(setup->pulse_height_V))
        trap->setup.pulse_height_V = fitting_pulse_height_V(&trap->setup, &trap->cycle);
    const double divider = divider_ratio(setup, trap->cycle.start_V);
    trap->acquisition = plan_acquisition(setup, divider * RANGE_V);
    /* Noise ahead of a large divider would be too small to smooth the converter's steps. */
    if (setup->is_real)
        trap->setup.ramp_noise_V *= divider;
    trap->counts = counts_new(&trap->setup, &trap->cycle);
    trap->ramp_random = sim_random_new(0, SIM_RANDOM_RAMP_NOISE, 0);
    trap->waveform_random = sim_random_new(0, SIM_RANDOM_WAVEFORM, 0);
    begin_cycle(trap, 0, 0);
    return trap;
}

void sim_trap_free(struct sim_trap *trap)
{
    if (!trap)
        return;
    counts_free(trap->counts);
    gsl_rng_free(trap->ramp_random);
    gsl_rng_free(trap->waveform_random);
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

static int32_t convert(const struct channel *channel, double volts, double noise_V, gsl_rng *random)
{
    volts += gsl_ran_gaussian_ziggurat(random, noise_V);
    const double code = (volts - channel->polynomial_V[0]) / channel->polynomial_V[1] + 0.5;
    return code < 0 ? 0 : code > MAX_CODE ? MAX_CODE : (int32_t)code;
}

static void sample_ramp(struct sim_trap *trap, int32_t *codes, size_t scan_count)
{
    for (size_t i = 0; i < scan_count; i++) {
        const double barrier_V = ramp_cycle_barrier_V(&trap->cycle, trap->cycle_scan + i);
        codes[i] = convert(&trap->acquisition.ramp, sim_setup_ramp_V(&trap->setup, barrier_V),
                           trap->setup.ramp_noise_V, trap->ramp_random);
    }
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

/* A pulse jumps up and decays; an integrator keeps it until the next cycle. */
static void sample_waveform(struct sim_trap *trap, int32_t *codes, size_t scan_count)
{
    const struct sim_setup *setup = &trap->setup;
    const double decay_per_scan =
        setup->signal == SIM_SIGNAL_INTEGRATED ? 0 : setup->scan_period_s / setup->pulse_decay_s;
    const double kept_per_scan = exp(-decay_per_scan);
    const double *times = NULL;
    const uint64_t end_scan = trap->cycle_scan + scan_count;
    size_t left = counts_take(trap->counts, end_scan, &times);
    for (size_t i = 0; i < scan_count; i++) {
        codes[i] =
            convert(&trap->acquisition.detector, BASELINE_V + setup->signal_sign * trap->signal_V,
                    setup->signal_noise_V, trap->waveform_random);
        /* Ends the decay before it reaches subnormal numbers, which are slow. */
        trap->signal_V = trap->signal_V > 1e-30 ? trap->signal_V * kept_per_scan : 0;

        const double next_sample = trap->cycle_scan + i + 1;
        while (left > 0 && *times < next_sample) {
            const double gain =
                1 + gsl_ran_gaussian_ziggurat(trap->waveform_random, PULSE_HEIGHT_SPREAD);
            trap->signal_V +=
                gain * setup->pulse_height_V * exp((*times++ - next_sample) * decay_per_scan);
            if (--left == 0)
                left = counts_take(trap->counts, end_scan, &times);
        }
    }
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
    sample_ramp(trap, buffer->ramp_codes, scan_count);

    if (trap->setup.mode == DETECTOR_TIMESTAMPS) {
        stamp_photons(trap, scan_count);
    } else {
        buffer->block.detector_codes = buffer->detector_codes = memory_reserve(
            buffer->detector_codes, &buffer->detector_capacity, scan_count, sizeof(int32_t));
        if (trap->setup.mode == DETECTOR_COUNTS)
            count_photons(trap, buffer->detector_codes, scan_count);
        else
            sample_waveform(trap, buffer->detector_codes, scan_count);
    }
    trap->scan += scan_count;
    trap->cycle_scan += scan_count;
    return &buffer->block;
}
