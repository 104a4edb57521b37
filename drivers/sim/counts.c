#include "drivers/sim/counts.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "drivers/sim/departures.h"
#include "drivers/sim/pending.h"
#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    BATCH = 2048,
    MEAN_ROUNDS = 60,
};

/* Times are in scans. */
struct counts {
    const struct sim_setup *setup;
    double delay, jitter, phosphor_decay, afterpulse_delay, dead_time;
    double poisson_photons; /* The mean, if particles that give none were counted too. */
    bool is_prompt;         /* Each particle is one count, and they keep their order. */
    struct departures *departures;
    gsl_rng *delay_random, *dark_random;

    const struct departure *next;
    size_t left;
    struct pending pending;
    double next_dark, blind_until;

    size_t count;
    double times[BATCH], gains[BATCH];
};

/* Solves mean = m / (1 - exp(-m)) by bisection. */
static double mean_with_zeros(double mean)
{
    double low = 0, high = mean;
    for (int i = 0; i < MEAN_ROUNDS; i++) {
        const double middle = (low + high) / 2;
        *(middle < -mean * expm1(-middle) ? &low : &high) = middle;
    }
    return low;
}

struct counts *counts_new(const struct sim_setup *setup, const struct ramp_cycle *cycle)
{
    const double period_s = setup->scan_period_s;
    struct counts *counts = memory_new(1, sizeof *counts);
    counts->setup = setup;
    counts->delay = setup->delay_s / period_s;
    counts->jitter = setup->jitter_s / period_s;
    counts->phosphor_decay = setup->phosphor_decay_s / period_s;
    counts->afterpulse_delay = setup->afterpulse_delay_s / period_s;
    counts->dead_time = setup->dead_time_s / period_s;
    counts->poisson_photons = setup->photons > 1 ? mean_with_zeros(setup->photons) : 0;
    counts->is_prompt = setup->jitter_s == 0 && setup->phosphor_decay_s == 0 &&
                        setup->photons == 1 && setup->crosstalk == 0 && setup->afterpulse == 0;
    counts->departures = departures_new(setup, cycle);
    counts->delay_random = sim_random_new(0, SIM_RANDOM_DELAYS, 0);
    counts->dark_random = sim_random_new(0, SIM_RANDOM_DARK_COUNTS, 0);
    return counts;
}

void counts_free(struct counts *counts)
{
    if (!counts)
        return;
    departures_free(counts->departures);
    gsl_rng_free(counts->delay_random);
    gsl_rng_free(counts->dark_random);
    free(counts->pending.heap);
    free(counts);
}

static double draw_dark_gap(struct counts *counts)
{
    const double per_scan = counts->setup->dark_rate_per_s * counts->setup->scan_period_s;
    return per_scan > 0 ? gsl_ran_exponential(counts->dark_random, 1 / per_scan) : INFINITY;
}

void counts_begin(struct counts *counts, uint64_t shot)
{
    const uint64_t seed = counts->setup->seed;
    departures_begin(counts->departures, shot);
    sim_random_restart(counts->delay_random, seed, SIM_RANDOM_DELAYS, shot);
    sim_random_restart(counts->dark_random, seed, SIM_RANDOM_DARK_COUNTS, shot);
    counts->left = counts->pending.count = 0;
    counts->next_dark = draw_dark_gap(counts);
    counts->blind_until = 0;
}

static bool happens(struct counts *counts, double chance)
{
    return chance > 0 && gsl_rng_uniform(counts->delay_random) < chance;
}

static double draw_wait(struct counts *counts, double mean)
{
    return mean > 0 ? gsl_ran_exponential(counts->delay_random, mean) : 0;
}

/* A Poisson number that is not 0: the first event of a Poisson process, and those after it. */
static unsigned draw_photons(struct counts *counts)
{
    const double mean = counts->poisson_photons;
    if (mean == 0)
        return 1;
    const double first = -log1p(gsl_rng_uniform(counts->delay_random) * expm1(-mean));
    return 1 + gsl_ran_poisson(counts->delay_random, fmax(0, mean - first));
}

static void light_phosphor(struct counts *counts, double time, double gain)
{
    if (counts->jitter > 0)
        time += counts->jitter * gsl_rng_uniform(counts->delay_random);
    for (unsigned photons = draw_photons(counts); photons > 0; photons--)
        pending_add(&counts->pending,
                    (struct pending_count){time + draw_wait(counts, counts->phosphor_decay), gain});
}

/* The dead time is the counter's, so what it hides still has its crosstalk and afterpulses. */
static inline void fire(struct counts *counts, double time, double gain)
{
    if (happens(counts, counts->setup->crosstalk))
        pending_add(&counts->pending, (struct pending_count){time, gain});
    if (happens(counts, counts->setup->afterpulse))
        pending_add(
            &counts->pending,
            (struct pending_count){time + draw_wait(counts, counts->afterpulse_delay), gain});

    const bool is_seen = time >= counts->blind_until;
    if (is_seen) {
        counts->times[counts->count] = time;
        counts->gains[counts->count++] = gain;
    }
    if (is_seen || (counts->setup->is_paralysable && time >= 0))
        counts->blind_until = time + counts->dead_time;
}

/* Takes whatever comes first, so that random numbers are drawn in one order however the data is
 * cut. Returns false if nothing comes before `end`. */
static inline bool step(struct counts *counts, double end)
{
    if (counts->left == 0)
        counts->left = departures_take(counts->departures, &counts->next);
    const double arrival = counts->left > 0 ? counts->next->time + counts->delay : INFINITY;
    const double pending = pending_first_time(&counts->pending), dark = counts->next_dark;
    if (arrival < pending && arrival < dark && arrival < end) {
        if (counts->is_prompt)
            fire(counts, arrival, counts->next->gain);
        else
            light_phosphor(counts, arrival, counts->next->gain);
        counts->next++;
        counts->left--;
    } else if (pending < dark && pending < end) {
        fire(counts, pending, pending_take(&counts->pending).gain);
    } else if (dark < end) {
        fire(counts, dark, 1);
        counts->next_dark += draw_dark_gap(counts);
    } else {
        return false;
    }
    return true;
}

size_t counts_take(struct counts *counts, uint64_t end_scan, const double **times)
{
    *times = counts->times;
    counts->count = 0;
    while (counts->count < BATCH && step(counts, (double)end_scan))
        continue;
    return counts->count;
}

const double *counts_gains(const struct counts *counts)
{
    return counts->gains;
}
