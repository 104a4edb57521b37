#include "drivers/sim/mains.h"

#include "drivers/sim/random.h"

enum place {
    ON_MONITOR,
    ON_BASELINE,
};

static struct sim_hum pick_up(const struct sim_setup *setup, const struct ramp_cycle *cycle,
                              uint64_t shot, enum place place, double amplitude_V)
{
    if (amplitude_V == 0)
        return (struct sim_hum){0};
    gsl_rng *random = sim_random_new(setup->seed, SIM_RANDOM_MAINS, place);
    const double first_turns = gsl_rng_uniform(random);
    gsl_rng_free(random);
    const double turns_per_scan = setup->mains_Hz * setup->scan_period_s;
    const double turns_per_cycle = fmod(turns_per_scan * (double)cycle->end_scan, 1);
    return (struct sim_hum){amplitude_V, 2 * M_PI * turns_per_scan,
                            2 * M_PI * fmod(first_turns + turns_per_cycle * (double)shot, 1)};
}

struct sim_hum sim_mains_on_monitor(const struct sim_setup *setup, const struct ramp_cycle *cycle,
                                    uint64_t shot)
{
    return pick_up(setup, cycle, shot, ON_MONITOR, setup->hum_V);
}

struct sim_hum sim_mains_on_baseline(const struct sim_setup *setup, const struct ramp_cycle *cycle,
                                     uint64_t shot)
{
    return pick_up(setup, cycle, shot, ON_BASELINE, setup->baseline_hum_V);
}
