#include "drivers/sim/monitor.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "drivers/sim/converter.h"
#include "drivers/sim/mains.h"
#include "drivers/sim/random.h"
#include "proto/memory.h"

static const double RANGE_V = 10;

struct sim_monitor {
    const struct sim_setup *setup;
    const struct ramp_cycle *cycle;
    struct sim_converter converter;
    double noise_V;
    struct sim_hum hum;
    gsl_rng *random;
};

/* A ramp beyond the converter's range is seen through a divider. */
static double divider_ratio(const struct sim_setup *setup, double start_V)
{
    const double largest_V = fmax(fabs(sim_setup_ramp_V(setup, start_V) - setup->ramp_centre_V),
                                  fabs(sim_setup_ramp_V(setup, 0) - setup->ramp_centre_V));
    return ceil(1.02 * largest_V / RANGE_V);
}

struct sim_monitor *sim_monitor_new(const struct sim_setup *setup, const struct ramp_cycle *cycle)
{
    const double divider = divider_ratio(setup, cycle->start_V);
    const double range_V = isnan(setup->ramp_range_V) ? divider * RANGE_V : setup->ramp_range_V;
    struct sim_monitor *monitor = memory_new(1, sizeof *monitor);
    *monitor = (struct sim_monitor){
        .setup = setup,
        .cycle = cycle,
        .converter = sim_converter_linear(setup->ramp_centre_V, range_V, setup->ramp_bits),
        /* Noise ahead of a large divider would be too small to smooth the converter's steps. */
        .noise_V = setup->ramp_noise_V * (setup->is_real ? divider : 1),
        .random = sim_random_new(0, SIM_RANDOM_RAMP_NOISE, 0),
    };
    return monitor;
}

void sim_monitor_free(struct sim_monitor *monitor)
{
    if (!monitor)
        return;
    sim_converter_free(&monitor->converter);
    gsl_rng_free(monitor->random);
    free(monitor);
}

struct channel sim_monitor_channel(const struct sim_monitor *monitor)
{
    return monitor->converter.channel;
}

void sim_monitor_begin(struct sim_monitor *monitor, uint64_t shot)
{
    const struct sim_setup *setup = monitor->setup;
    if (sim_setup_is_nonlinear(setup)) {
        sim_random_restart(monitor->random, setup->seed, SIM_RANDOM_NONLINEARITY, shot);
        sim_converter_distort(&monitor->converter, setup->ramp_inl_steps, setup->ramp_dnl_steps,
                              monitor->random);
    }
    sim_random_restart(monitor->random, setup->seed, SIM_RANDOM_RAMP_NOISE, shot);
    monitor->hum = sim_mains_on_monitor(setup, monitor->cycle, shot);
}

void sim_monitor_sample(struct sim_monitor *monitor, uint64_t first_scan, size_t scan_count,
                        int32_t *codes)
{
    for (size_t i = 0; i < scan_count; i++) {
        const double barrier_V = ramp_cycle_barrier_V(monitor->cycle, first_scan + i) +
                                 sim_mains_V(&monitor->hum, first_scan + i);
        const double noise_V = gsl_ran_gaussian_ziggurat(monitor->random, monitor->noise_V);
        codes[i] = sim_converter_code(&monitor->converter,
                                      sim_setup_ramp_V(monitor->setup, barrier_V) + noise_V);
    }
}
