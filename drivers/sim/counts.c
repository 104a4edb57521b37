#include "drivers/sim/counts.h"

#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    BATCH = 2048,
    FARTHEST_INSERTION = 256,
};

/* A burst begins at this share of N_cyl, and squeezes its escapes into this share of their span. */
static const double BURST_START = 0.1, BURST_SQUEEZE = 0.05;

struct counts {
    const struct sim_setup *setup;
    const struct ramp_cycle *cycle;
    struct sim_shots *shots; /* NULL without a plasma. */
    gsl_rng *flight_random, *dark_random;

    size_t escaped;
    double burst_V;
    uint64_t scan; /* In which the last particle left. */

    /* Arrivals in order. Those from `settled` on may yet be overtaken by later escapes. */
    double *arrivals;
    size_t taken, settled, arrival_count, arrival_capacity;
    bool is_empty;

    double next_dark, blind_until;
    double seen[BATCH];
};

struct counts *counts_new(const struct sim_setup *setup, const struct ramp_cycle *cycle)
{
    struct counts *counts = memory_new(1, sizeof *counts);
    counts->setup = setup;
    counts->cycle = cycle;
    counts->shots = setup->has_plasma ? sim_setup_shots(setup) : NULL;
    counts->flight_random = sim_random_new(0, SIM_RANDOM_FLIGHT, 0);
    counts->dark_random = sim_random_new(0, SIM_RANDOM_DARK_COUNTS, 0);
    counts->arrivals = memory_reserve(NULL, &counts->arrival_capacity, BATCH, sizeof(double));
    return counts;
}

void counts_free(struct counts *counts)
{
    if (!counts)
        return;
    sim_shots_free(counts->shots);
    gsl_rng_free(counts->flight_random);
    gsl_rng_free(counts->dark_random);
    free(counts->arrivals);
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
    if (counts->shots)
        sim_shots_begin(counts->shots, seed, shot);
    sim_random_restart(counts->flight_random, seed, SIM_RANDOM_FLIGHT, shot);
    sim_random_restart(counts->dark_random, seed, SIM_RANDOM_DARK_COUNTS, shot);
    counts->escaped = counts->taken = counts->settled = counts->arrival_count = 0;
    counts->scan = counts->cycle->ramp_scan;
    counts->is_empty = !counts->shots;
    counts->next_dark = draw_dark_gap(counts);
    counts->blind_until = 0;
}

static void squeeze_burst(struct counts *counts, double *escape_V, size_t count)
{
    const double cylinder = sim_cylinder_count(&counts->setup->plasma);
    const size_t first = BURST_START * cylinder;
    const size_t end = first + (size_t)(counts->setup->burst_share * cylinder);
    for (size_t i = 0; i < count && counts->escaped + i < end; i++) {
        if (counts->escaped + i <= first)
            counts->burst_V = escape_V[i];
        escape_V[i] = counts->burst_V - BURST_SQUEEZE * (counts->burst_V - escape_V[i]);
    }
    counts->escaped += count;
}

static size_t keep_detected(struct counts *counts, double *escape_V, size_t count)
{
    if (counts->setup->efficiency == 1)
        return count;
    const uint32_t limit = (uint32_t)ldexp(counts->setup->efficiency, 32);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        escape_V[kept] = escape_V[i];
        kept += gsl_rng_get(counts->flight_random) < limit;
    }
    return kept;
}

/* Replaces each voltage by the time at which the barrier passes it. */
static void time_escapes(struct counts *counts, double *escapes, size_t count)
{
    for (size_t i = 0; i < count;) {
        counts->scan = ramp_cycle_scan_of(counts->cycle, counts->scan, escapes[i]);
        const double scan = counts->scan,
                     high_V = ramp_cycle_barrier_V(counts->cycle, counts->scan);
        const double low_V = ramp_cycle_barrier_V(counts->cycle, counts->scan + 1);
        const double scans_per_V = high_V > low_V ? 1 / (high_V - low_V) : 0;
        do
            escapes[i] = scan + (escapes[i] < high_V ? high_V - escapes[i] : 0) * scans_per_V;
        while (++i < count && escapes[i] >= low_V);
    }
}

/* Delays the arrivals from `first` on, and keeps all in order. */
static void add_jitter(struct counts *counts, size_t first)
{
    const double longest = counts->setup->jitter_s / counts->setup->scan_period_s;
    double *arrivals = counts->arrivals;
    const size_t count = counts->arrival_count;
    const bool is_crowded = first > FARTHEST_INSERTION;
    for (size_t i = first; i < count; i++) {
        const double time = arrivals[i] + longest * gsl_rng_uniform(counts->flight_random);
        size_t place = i;
        for (; !is_crowded && place > 0 && arrivals[place - 1] > time; place--)
            arrivals[place] = arrivals[place - 1];
        arrivals[place] = time;
    }
    if (is_crowded)
        gsl_sort(arrivals, 1, count);
}

/* Drops the arrivals that are taken, and lets more particles out. */
static void release_batch(struct counts *counts)
{
    const size_t held = counts->arrival_count - counts->taken, wanted = BATCH + held;
    memmove(counts->arrivals, counts->arrivals + counts->taken, held * sizeof(double));
    counts->arrivals =
        memory_reserve(counts->arrivals, &counts->arrival_capacity, held + wanted, sizeof(double));
    double *fresh = counts->arrivals + held;

    size_t count = sim_shots_read(counts->shots, fresh, wanted);
    counts->is_empty = count < wanted;
    squeeze_burst(counts, fresh, count);
    count = keep_detected(counts, fresh, count);
    time_escapes(counts, fresh, count);
    counts->taken = 0;
    counts->settled = counts->arrival_count = held + count;
    if (counts->setup->jitter_s == 0)
        return;

    const double last_departure = count > 0 ? fresh[count - 1] : 0;
    add_jitter(counts, held);
    while (!counts->is_empty && counts->settled > 0 &&
           counts->arrivals[counts->settled - 1] > last_departure)
        counts->settled--;
}

/* Merges arrivals and dark counts before `end`, as many as fit. */
static size_t merge(struct counts *counts, double end)
{
    size_t count = 0;
    while (count < BATCH) {
        const double until = fmin(end, counts->next_dark);
        size_t taken = counts->taken;
        while (taken < counts->settled && count < BATCH && counts->arrivals[taken] < until)
            counts->seen[count++] = counts->arrivals[taken++];
        counts->taken = taken;

        if (taken == counts->settled && !counts->is_empty) {
            release_batch(counts);
        } else if (count < BATCH && counts->next_dark < end) {
            counts->seen[count++] = counts->next_dark;
            counts->next_dark += draw_dark_gap(counts);
        } else {
            break;
        }
    }
    return count;
}

static size_t drop_in_dead_time(struct counts *counts, size_t count)
{
    const double dead = counts->setup->dead_time_s / counts->setup->scan_period_s;
    if (dead == 0)
        return count;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (counts->seen[i] >= counts->blind_until) {
            counts->blind_until = counts->seen[i] + dead;
            counts->seen[kept++] = counts->seen[i];
        }
    }
    return kept;
}

size_t counts_take(struct counts *counts, uint64_t end_scan, const double **times)
{
    *times = counts->seen;
    size_t merged, kept;
    do {
        merged = merge(counts, end_scan);
        kept = drop_in_dead_time(counts, merged);
    } while (merged > 0 && kept == 0);
    return kept;
}
