#include "drivers/sim/amplifier.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "drivers/sim/converter.h"
#include "drivers/sim/mains.h"
#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    BITS = 16
};

static const double USUAL_RANGE_V = 10, PULSE_HEIGHT_V = 0.2, BASELINE_V = 0.01;

struct sim_amplifier {
    const struct sim_setup *setup;
    const struct ramp_cycle *cycle;
    struct sim_converter converter;
    double pulse_height_V;
    double decay_per_scan; /* A pulse jumps up and decays; an integrator keeps it for a cycle. */
    struct sim_hum hum;
    gsl_rng *random;
    double signal_V; /* At the start of the next scan. */
};

/* The gain that a lab would choose: the window uses a fair part of the usual range. */
static double fitting_pulse_height_V(const struct sim_setup *setup, const struct ramp_cycle *cycle)
{
    const double counts_per_particle = setup->photons * sim_setup_chain_length(setup);
    const double cylinder =
        setup->efficiency * counts_per_particle * sim_cylinder_count(&setup->plasma);
    const double rate_per_s = cylinder * cycle->speed_V_per_s / sim_setup_landmarks(setup).e_fold_V;
    if (setup->signal == SIM_SIGNAL_CHARGE)
        return fmin(PULSE_HEIGHT_V, USUAL_RANGE_V / (rate_per_s * sim_setup_pulse_decay_s(setup)));
    if (setup->signal == SIM_SIGNAL_INTEGRATED)
        return fmin(PULSE_HEIGHT_V, USUAL_RANGE_V / (4 * cylinder));
    return PULSE_HEIGHT_V;
}

struct sim_amplifier *sim_amplifier_new(const struct sim_setup *setup,
                                        const struct ramp_cycle *cycle)
{
    struct sim_amplifier *amplifier = memory_new(1, sizeof *amplifier);
    *amplifier = (struct sim_amplifier){
        .setup = setup,
        .cycle = cycle,
        .converter = sim_converter_linear(0, setup->signal_range_V, BITS),
        .pulse_height_V = setup->pulse_height_V,
        .random = sim_random_new(0, SIM_RANDOM_WAVEFORM, 0),
    };
    if (isnan(setup->pulse_height_V))
        amplifier->pulse_height_V = fitting_pulse_height_V(setup, cycle);
    if (setup->signal != SIM_SIGNAL_INTEGRATED)
        amplifier->decay_per_scan = setup->scan_period_s / sim_setup_pulse_decay_s(setup);
    return amplifier;
}

void sim_amplifier_free(struct sim_amplifier *amplifier)
{
    if (!amplifier)
        return;
    sim_converter_free(&amplifier->converter);
    gsl_rng_free(amplifier->random);
    free(amplifier);
}

struct channel sim_amplifier_channel(const struct sim_amplifier *amplifier)
{
    return amplifier->converter.channel;
}

void sim_amplifier_begin(struct sim_amplifier *amplifier, uint64_t shot)
{
    sim_random_restart(amplifier->random, amplifier->setup->seed, SIM_RANDOM_WAVEFORM, shot);
    amplifier->hum = sim_mains_on_baseline(amplifier->setup, amplifier->cycle, shot);
    amplifier->signal_V = 0;
}

/* As a share of the mean. */
static double draw_height(struct sim_amplifier *amplifier)
{
    const double spread = amplifier->setup->pulse_spread;
    switch (amplifier->setup->pulse_spectrum) {
    case SIM_SPECTRUM_GAMMA:
        return gsl_ran_gamma(amplifier->random, 1 / (spread * spread), spread * spread);
    case SIM_SPECTRUM_EXPONENTIAL:
        return gsl_ran_exponential(amplifier->random, 1);
    case SIM_SPECTRUM_NORMAL:
        break;
    }
    return 1 + gsl_ran_gaussian_ziggurat(amplifier->random, spread);
}

static int32_t read_output(struct sim_amplifier *amplifier, uint64_t scan)
{
    const struct sim_setup *setup = amplifier->setup;
    const double ramp_time_s =
        ((double)scan - (double)amplifier->cycle->ramp_scan) * setup->scan_period_s;
    const double baseline_V = BASELINE_V + setup->baseline_drift_V_per_s * ramp_time_s +
                              sim_mains_V(&amplifier->hum, scan);
    const double signal_V = setup->signal_sign * fmin(amplifier->signal_V, setup->signal_limit_V);
    const double noise_V = gsl_ran_gaussian_ziggurat(amplifier->random, setup->signal_noise_V);
    return sim_converter_code(&amplifier->converter, baseline_V + signal_V + noise_V);
}

void sim_amplifier_sample(struct sim_amplifier *amplifier, struct counts *counts,
                          uint64_t first_scan, size_t scan_count, int32_t *codes)
{
    const double kept_per_scan = exp(-amplifier->decay_per_scan);
    const uint64_t end_scan = first_scan + scan_count;
    const double *times, *gains = counts_gains(counts);
    size_t next = 0, taken = counts_take(counts, end_scan, &times);
    for (uint64_t scan = first_scan; scan < end_scan; scan++) {
        *codes++ = read_output(amplifier, scan);
        /* Ends the decay before it reaches subnormal numbers, which are slow. */
        amplifier->signal_V = amplifier->signal_V > 1e-30 ? amplifier->signal_V * kept_per_scan : 0;

        const double next_sample = (double)(scan + 1);
        while (next < taken && times[next] < next_sample) {
            amplifier->signal_V += gains[next] * draw_height(amplifier) *
                                   amplifier->pulse_height_V *
                                   exp((times[next] - next_sample) * amplifier->decay_per_scan);
            if (++next == taken) {
                next = 0;
                taken = counts_take(counts, end_scan, &times);
            }
        }
    }
}
