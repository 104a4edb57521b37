#include "drivers/sim/electrode.h"

/* Exact for a program that is straight within each scan. */
static void find_end(struct sim_electrode *electrode)
{
    const double program_V = ramp_cycle_barrier_V(electrode->cycle, electrode->scan + 1);
    const double kept = electrode->kept_per_scan;
    electrode->lag_V = kept * electrode->lag_V +
                       (1 - kept) * electrode->filter_scans * (electrode->program_V - program_V);
    electrode->program_V = program_V;
    electrode->end_V =
        program_V + electrode->lag_V + sim_mains_V(&electrode->hum, electrode->scan + 1);
}

struct sim_electrode sim_electrode_begin(const struct sim_setup *setup,
                                         const struct ramp_cycle *cycle, uint64_t shot)
{
    struct sim_electrode electrode = {.scan = cycle->ramp_scan,
                                      .cycle = cycle,
                                      .filter_scans = setup->filter_s / setup->scan_period_s,
                                      .program_V = cycle->start_V};
    if (setup->filter_s > 0)
        electrode.kept_per_scan = exp(-1 / electrode.filter_scans);
    if (setup->is_hum_real) {
        struct sim_hum *hum = &electrode.hum;
        *hum = sim_mains_on_monitor(setup, cycle, shot);
        const double late = atan(hum->radians_per_scan * electrode.filter_scans);
        hum->amplitude_V *= cos(late);
        hum->phase -= late;
    }
    electrode.start_V = cycle->start_V + sim_mains_V(&electrode.hum, electrode.scan);
    find_end(&electrode);
    return electrode;
}

static void move_on(struct sim_electrode *electrode, double barrier_V)
{
    const struct ramp_cycle *cycle = electrode->cycle;
    if (electrode->filter_scans == 0 && electrode->hum.amplitude_V == 0) {
        electrode->scan = ramp_cycle_scan_of(cycle, electrode->scan, fmax(barrier_V, 0));
        electrode->start_V = ramp_cycle_barrier_V(cycle, electrode->scan);
        find_end(electrode);
        return;
    }
    while (electrode->end_V > barrier_V && electrode->scan + 2 < cycle->flyback_scan) {
        electrode->scan++;
        electrode->start_V = electrode->end_V;
        find_end(electrode);
    }
}

double sim_electrode_reach(struct sim_electrode *electrode, double barrier_V)
{
    if (electrode->end_V > barrier_V)
        move_on(electrode, barrier_V);
    const double scan = (double)electrode->scan;
    if (barrier_V >= electrode->start_V)
        return scan;
    if (barrier_V < electrode->end_V)
        return scan + 1;
    return scan + (electrode->start_V - barrier_V) * (1 / (electrode->start_V - electrode->end_V));
}
