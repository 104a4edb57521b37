#include "drivers/sim/departures.h"

#include <stdlib.h>

#include "drivers/sim/electrode.h"
#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    BATCH = 2048
};

/* A burst begins at this share of N_cyl, and squeezes its escapes into this share of their span. */
static const double BURST_START = 0.1, BURST_SQUEEZE = 0.05;

struct departures {
    const struct sim_setup *setup;
    const struct ramp_cycle *cycle;
    struct sim_shots *shots; /* NULL without a plasma. */
    gsl_rng *random;

    struct sim_electrode electrode;
    size_t escaped;
    bool is_empty;
    double burst_V;
    double escape_V[BATCH];
    struct departure batch[BATCH];
};

struct departures *departures_new(const struct sim_setup *setup, const struct ramp_cycle *cycle)
{
    struct departures *departures = memory_new(1, sizeof *departures);
    departures->setup = setup;
    departures->cycle = cycle;
    departures->shots = setup->has_plasma ? sim_setup_shots(setup) : NULL;
    departures->random = sim_random_new(0, SIM_RANDOM_DETECTION, 0);
    return departures;
}

void departures_free(struct departures *departures)
{
    if (!departures)
        return;
    sim_shots_free(departures->shots);
    gsl_rng_free(departures->random);
    free(departures);
}

void departures_begin(struct departures *departures, uint64_t shot)
{
    const struct sim_setup *setup = departures->setup;
    if (departures->shots)
        sim_shots_begin(departures->shots, setup->seed, shot);
    sim_random_restart(departures->random, setup->seed, SIM_RANDOM_DETECTION, shot);
    departures->electrode = sim_electrode_begin(setup, departures->cycle, shot);
    departures->escaped = 0;
    departures->is_empty = !departures->shots;
}

static void squeeze_burst(struct departures *departures, size_t count)
{
    double *escape_V = departures->escape_V;
    const double cylinder = sim_cylinder_count(&departures->setup->plasma);
    const size_t first = BURST_START * cylinder;
    const size_t end = first + (size_t)(departures->setup->burst_share * cylinder);
    for (size_t i = 0; i < count && departures->escaped + i < end; i++) {
        if (departures->escaped + i <= first)
            departures->burst_V = escape_V[i];
        escape_V[i] = departures->burst_V - BURST_SQUEEZE * (departures->burst_V - escape_V[i]);
    }
}

/* A saturating MCP misses particles if they are counted, and otherwise gives less for each. */
static size_t time_detected(struct departures *departures, size_t count)
{
    const struct sim_setup *setup = departures->setup;
    const bool is_analog = setup->mode == DETECTOR_ANALOG;
    const bool misses_any =
        setup->efficiency < 1 || (!is_analog && isfinite(setup->halving_particles));
    const double kept_per_escape = exp2(-1 / setup->halving_particles);
    double gain = exp2(-(double)departures->escaped / setup->halving_particles);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const double chance = setup->efficiency * (is_analog ? 1 : gain);
        if (!misses_any || (double)gsl_rng_get(departures->random) + 1 <= chance * 0x1p32)
            departures->batch[kept++] = (struct departure){
                sim_electrode_reach(&departures->electrode, departures->escape_V[i]),
                is_analog ? gain : 1};
        /* Subnormal numbers are slow. */
        gain = gain > 1e-30 ? gain * kept_per_escape : 0;
    }
    return kept;
}

size_t departures_take(struct departures *departures, const struct departure **taken)
{
    *taken = departures->batch;
    size_t kept = 0;
    while (kept == 0 && !departures->is_empty) {
        const size_t count = sim_shots_read(departures->shots, departures->escape_V, BATCH);
        departures->is_empty = count < BATCH;
        squeeze_burst(departures, count);
        kept = time_detected(departures, count);
        departures->escaped += count;
    }
    return kept;
}
