/* Radii are in Debye lengths, energies in kT and charges in Debye cylinders. */
#include "drivers/sim/continuum.h"

#include <math.h>

#include "proto/memory.h"

/* A moment of the run. First the barrier on axis falls to nothing, then an empty core grows. Either
 * fixes the whole plasma, ring by ring from the inside. */
struct stage {
    double barrier;
    size_t core_rings;
};

struct rings {
    const struct sim_plasma *plasma;
    size_t count;
    double width, wall;
};

/* A stage, followed outward. */
struct march {
    struct stage stage; /* With the barrier at the current ring. */
    double remaining, escaped;
    double lost_potential; /* On axis. */
};

static const double EMPTY_BARRIER = 1e-9;

/* On axis, of a uniform cylinder. */
static double cylinder_potential(const struct rings *rings, double radius)
{
    return radius > 0 ? radius * radius * (log(rings->wall / radius) + 0.5) / 2 : 0;
}

static void cross_ring(struct march *march, const struct rings *rings, size_t ring, double depth,
                       double next_depth)
{
    const double charge = (2 * ring + 1) * rings->width * rings->width;
    const double share =
        ring < march->stage.core_rings ? 1 : sim_share_above(rings->plasma, march->stage.barrier);
    march->escaped += share * charge;
    march->remaining += (1 - share) * charge;
    march->lost_potential += share * charge * depth / 2;
    march->stage.barrier += march->remaining * (depth - next_depth) / 2;
}

struct progress {
    double escaped, barrier;
    double
        even_step; /* What one escape takes from the next, per charge: half their lesser depth. */
};

/* Solves `now`, beside `before` to see where the escapes between them came from. */
static struct progress advance(const struct rings *rings, struct stage before, struct stage now)
{
    const double core = before.core_rings * rings->width;
    const double out_of_reach = now.barrier + 16 * sim_warmest_factor(rings->plasma);
    struct march old = {before, 0, core * core, cylinder_potential(rings, core)}, new = old;
    new.stage = now;

    double depth = log(rings->wall / (core + rings->width / 2)), weighted_depth = 0, fresh = 0;
    for (size_t ring = before.core_rings; ring < rings->count && new.stage.barrier < out_of_reach;
         ring++) {
        const double next_depth = log(rings->wall / ((ring + 1.5) * rings->width));
        cross_ring(&old, rings, ring, depth, next_depth);
        cross_ring(&new, rings, ring, depth, next_depth);
        const double fresh_inside = fresh;
        fresh = new.escaped - old.escaped;
        weighted_depth += (fresh * fresh - fresh_inside * fresh_inside) * depth;
        depth = next_depth;
    }
    const double full_potential = cylinder_potential(rings, rings->count * rings->width);
    return (struct progress){new.escaped, now.barrier + full_potential - new.lost_potential,
                             weighted_depth / (2 * fresh * fresh)};
}

static struct stage next_stage(const struct rings *rings, struct stage stage)
{
    if (stage.barrier > EMPTY_BARRIER) {
        stage.barrier -= fmin(0.04 * stage.barrier, fmax(0.01, stage.barrier / 600));
        return stage;
    }
    /* Short steps where the curve bends most: around a small core, and near the edge. */
    const size_t room = fmin(stage.core_rings, rings->count - stage.core_rings);
    stage.core_rings += 1 + room / 100;
    return stage;
}

struct continuum_point *continuum_solve(const struct sim_plasma *plasma, size_t *point_count)
{
    const double cylinder = sim_cylinder_count(plasma), kT_V = sim_thermal_V(plasma);
    const double total = sim_particle_count(plasma), radius = sqrt(total / cylinder);
    struct rings rings = {plasma, (size_t)fmax(100, radius / 0.04)};
    rings.width = radius / rings.count;
    rings.wall = radius * plasma->wall_radius_m / plasma->radius_m;

    struct continuum_point *points = NULL, last = {.thermal_V = INFINITY};
    size_t count = 0, capacity = 0;
    struct stage stage = {.barrier = 16 * sim_warmest_factor(plasma)};
    while (last.escaped < total) {
        const struct stage before = stage;
        stage = next_stage(&rings, stage);
        struct progress progress = advance(&rings, before, stage);
        double escaped = progress.escaped * cylinder;
        if (stage.core_rings >= rings.count || escaped > total - 0.5) {
            escaped = total;
            progress.barrier = 0;
        }
        if (escaped <= last.escaped)
            continue;

        const double barrier_V = fmax(0, progress.barrier * kT_V);
        const double fall_V = fmax(0, last.thermal_V + last.charge_V - barrier_V);
        const double even_V = progress.even_step * kT_V * (escaped - last.escaped) / cylinder;
        last.charge_V -= fmin(even_V, fall_V);
        last.thermal_V = fmin(last.thermal_V, barrier_V - last.charge_V);
        last.escaped = escaped;
        points = memory_reserve(points, &capacity, count + 1, sizeof *points);
        points[count++] = last;
    }
    *point_count = count;
    return points;
}
