#include "drivers/sim/sweep.h"

#include <math.h>

static const double REST_S = 0.02, FLYBACK_S = 0.005;

/* The demo takes this long to reach its slowest point, and at most this long from there. */
static const double DEMO_APPROACH_S = 1.5, DEMO_DEPARTURE_S = 2;
static const double DEMO_KT_PER_S = 3.5, DEMO_SLOWEST_V_PER_S = 5e-3;

double sweep_onset_V(const struct sim_plasma *plasma)
{
    const double total = sim_particle_count(plasma), warmest = sim_warmest_factor(plasma);
    const double within_reach = fmin(total, 4 * warmest * sim_cylinder_count(plasma));
    const double scatter_V = sim_shell_V(plasma) * sqrt(total) / 2;
    return sim_centre_V(plasma) + 4 * scatter_V +
           (log1p(within_reach) + 5) * warmest * sim_thermal_V(plasma);
}

/* A straight line near the anchor, and a seventh power that takes over far from it. */
static double demo_V(const struct sweep *sweep, double time_s)
{
    const double late_s = time_s - DEMO_APPROACH_S;
    const double span_s = late_s < 0 ? -DEMO_APPROACH_S : DEMO_DEPARTURE_S;
    const double line_end_V = sweep->anchor_V - sweep->speed_V_per_s * span_s;
    const double extra_V = late_s < 0 ? sweep->start_V - line_end_V : -fmax(0, line_end_V);
    const double share = late_s / span_s, cube = share * share * share;
    return sweep->anchor_V - sweep->speed_V_per_s * late_s + extra_V * cube * cube * share;
}

/* It falls for ever, or at least through 0. */
static double ramp_V(const struct sweep *sweep, uint64_t scans_in)
{
    const double time_s = scans_in * sweep->scan_period_s, fall_V = sweep->speed_V_per_s * time_s;
    switch (sweep->shape) {
    case SIM_RAMP_DEMO:
        return demo_V(sweep, time_s);
    case SIM_RAMP_CURVED: /* An exponential decay towards -start_V. */
        return sweep->start_V * (2 * exp(-fall_V / (sweep->start_V + sweep->anchor_V)) - 1);
    case SIM_RAMP_STEPPED: /* The nudge keeps rounding from making equal steps unequal. */
        return sweep->start_V - floor(fall_V / sweep->step_V + 1e-9) * sweep->step_V;
    case SIM_RAMP_LINEAR:
        break;
    }
    return sweep->start_V - fall_V;
}

/* The last scan from `low` on that starts above `barrier_V`, by doubling and then halving. */
static uint64_t last_scan_above(const struct sweep *sweep, uint64_t low, double barrier_V)
{
    uint64_t stride = 1;
    for (; ramp_V(sweep, low + stride) > barrier_V; stride *= 2)
        low += stride;
    while ((stride /= 2) > 0)
        if (ramp_V(sweep, low + stride) > barrier_V)
            low += stride;
    return low;
}

struct sweep sweep_plan(const struct sim_setup *setup)
{
    const struct sim_plasma *plasma = &setup->plasma;
    const double kT_V = sim_thermal_V(plasma), period_s = setup->scan_period_s;
    struct sweep sweep = {
        .shape = setup->ramp_shape,
        .scan_period_s = period_s,
        .start_V = setup->ramp_start_V,
        .step_V = setup->ramp_step_V,
        .speed_V_per_s = setup->ramp_speed_V_per_s,
        .anchor_V = sim_centre_V(plasma) + 3 * kT_V,
    };
    if (isnan(sweep.start_V))
        sweep.start_V = sweep_onset_V(plasma) + 0.5 + 8 * kT_V;
    if (sweep.shape == SIM_RAMP_DEMO)
        sweep.speed_V_per_s = fmin(fmax(DEMO_SLOWEST_V_PER_S, DEMO_KT_PER_S * kT_V),
                                   (sweep.start_V - sweep.anchor_V) / DEMO_APPROACH_S);

    sweep.ramp_scan = (uint64_t)round(setup->idle_s / period_s);
    sweep.rest_scan = sweep.ramp_scan + last_scan_above(&sweep, 0, 0) + 1;
    sweep.flyback_scan = sweep.rest_scan + (uint64_t)ceil(REST_S / period_s);
    sweep.end_scan = sweep.flyback_scan + (uint64_t)ceil(FLYBACK_S / period_s);
    return sweep;
}

double sweep_barrier_V(const struct sweep *sweep, uint64_t scan)
{
    if (scan <= sweep->ramp_scan)
        return sweep->start_V;
    if (scan < sweep->rest_scan)
        return ramp_V(sweep, scan - sweep->ramp_scan);
    if (scan < sweep->flyback_scan)
        return 0;
    return sweep->start_V * (scan - sweep->flyback_scan) / (sweep->end_scan - sweep->flyback_scan);
}

uint64_t sweep_scan_of(const struct sweep *sweep, uint64_t scan, double barrier_V)
{
    return sweep->ramp_scan + last_scan_above(sweep, scan - sweep->ramp_scan, barrier_V);
}
