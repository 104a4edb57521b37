#include "drivers/sim/ramp_cycle.h"

#include <math.h>

static const double REST_S = 0.02, FLYBACK_S = 0.005;
static const double FILTER_TIME_CONSTANTS = 10; /* The rest lasts at least so many. */

/* The demo takes this long to reach its slowest point, and at most this long from there. */
static const double DEMO_APPROACH_S = 1.5, DEMO_DEPARTURE_S = 2;
static const double DEMO_E_FOLDS_PER_S = 3.5, DEMO_SLOWEST_V_PER_S = 5e-3;

/* A straight line near the anchor, and a seventh power that takes over far from it. */
static double demo_V(const struct ramp_cycle *cycle, double time_s)
{
    const double late_s = time_s - DEMO_APPROACH_S;
    const double span_s = late_s < 0 ? -DEMO_APPROACH_S : DEMO_DEPARTURE_S;
    const double line_end_V = cycle->anchor_V - cycle->speed_V_per_s * span_s;
    const double extra_V = late_s < 0 ? cycle->start_V - line_end_V : -fmax(0, line_end_V);
    const double share = late_s / span_s, cube = share * share * share;
    return cycle->anchor_V - cycle->speed_V_per_s * late_s + extra_V * cube * cube * share;
}

/* A straight ramp as a table holds it: rows rounded to a step, and joined by straight lines. */
static double uneven_V(const struct ramp_cycle *cycle, double time_s)
{
    const double rows = time_s / cycle->row_s, row = floor(rows);
    const double steps_per_row = cycle->speed_V_per_s * cycle->row_s / cycle->step_V;
    const double before = round(row * steps_per_row), after = round((row + 1) * steps_per_row);
    return cycle->start_V - (before + (rows - row) * (after - before)) * cycle->step_V;
}

/* It falls for ever, or at least through 0. */
static double ramp_V(const struct ramp_cycle *cycle, uint64_t scans_in)
{
    const double time_s = scans_in * cycle->scan_period_s, fall_V = cycle->speed_V_per_s * time_s;
    switch (cycle->shape) {
    case SIM_RAMP_DEMO:
        return demo_V(cycle, time_s);
    case SIM_RAMP_CURVED: /* An exponential decay towards -start_V. */
        return cycle->start_V * (2 * exp(-fall_V / (cycle->start_V + cycle->anchor_V)) - 1);
    case SIM_RAMP_STEPPED: /* The nudge keeps rounding from making equal steps unequal. */
        return cycle->start_V - floor(fall_V / cycle->step_V + 1e-9) * cycle->step_V;
    case SIM_RAMP_UNEVEN:
        return uneven_V(cycle, time_s);
    case SIM_RAMP_LINEAR:
        break;
    }
    return cycle->start_V - fall_V;
}

/* The last scan from `low` on that starts above `barrier_V`, by doubling and then halving. */
static uint64_t last_scan_above(const struct ramp_cycle *cycle, uint64_t low, double barrier_V)
{
    uint64_t stride = 1;
    for (; ramp_V(cycle, low + stride) > barrier_V; stride *= 2)
        low += stride;
    while ((stride /= 2) > 0)
        if (ramp_V(cycle, low + stride) > barrier_V)
            low += stride;
    return low;
}

/* Lengthens the rest until each cycle advances the mains by the golden share of a turn. The hum is
 * then unbroken, and yet the shots meet it at phases that cover the circle evenly. */
static void unlock_from_mains(struct ramp_cycle *cycle, double mains_Hz)
{
    const double turns_per_scan = mains_Hz * cycle->scan_period_s;
    const double lacking = (sqrt(5) - 1) / 2 - (double)cycle->end_scan * turns_per_scan;
    const uint64_t scans = (uint64_t)round((lacking - floor(lacking)) / turns_per_scan);
    cycle->flyback_scan += scans;
    cycle->end_scan += scans;
}

struct ramp_cycle ramp_cycle_plan(const struct sim_setup *setup)
{
    const struct sim_landmarks landmarks = sim_setup_landmarks(setup);
    const double e_fold_V = landmarks.e_fold_V, period_s = setup->scan_period_s;
    struct ramp_cycle cycle = {
        .shape = setup->ramp_shape,
        .scan_period_s = period_s,
        .start_V = setup->ramp_start_V,
        .step_V = setup->ramp_step_V,
        .row_s = setup->ramp_row_s,
        .speed_V_per_s = setup->ramp_speed_V_per_s,
        .anchor_V = landmarks.rise_V,
    };
    if (isnan(cycle.start_V))
        cycle.start_V = fmin(landmarks.onset_V + 0.5 + 8 * e_fold_V, landmarks.highest_V);
    if (cycle.shape == SIM_RAMP_DEMO)
        cycle.speed_V_per_s = fmin(fmax(DEMO_SLOWEST_V_PER_S, DEMO_E_FOLDS_PER_S * e_fold_V),
                                   (cycle.start_V - cycle.anchor_V) / DEMO_APPROACH_S);

    cycle.ramp_scan = (uint64_t)round(setup->idle_s / period_s);
    cycle.rest_scan = cycle.ramp_scan + last_scan_above(&cycle, 0, 0) + 1;
    const double settling_s = FILTER_TIME_CONSTANTS * setup->filter_s + sim_setup_latency_s(setup);
    cycle.flyback_scan = cycle.rest_scan + (uint64_t)ceil(fmax(REST_S, settling_s) / period_s);
    cycle.end_scan = cycle.flyback_scan + (uint64_t)ceil(FLYBACK_S / period_s);
    if (setup->hum_V > 0 || setup->baseline_hum_V > 0)
        unlock_from_mains(&cycle, setup->mains_Hz);
    return cycle;
}

double ramp_cycle_barrier_V(const struct ramp_cycle *cycle, uint64_t scan)
{
    if (scan <= cycle->ramp_scan)
        return cycle->start_V;
    if (scan < cycle->rest_scan)
        return ramp_V(cycle, scan - cycle->ramp_scan);
    if (scan < cycle->flyback_scan)
        return 0;
    return cycle->start_V * (scan - cycle->flyback_scan) / (cycle->end_scan - cycle->flyback_scan);
}

uint64_t ramp_cycle_scan_of(const struct ramp_cycle *cycle, uint64_t scan, double barrier_V)
{
    return cycle->ramp_scan + last_scan_above(cycle, scan - cycle->ramp_scan, barrier_V);
}
