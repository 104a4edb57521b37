#include "drivers/sim/literal.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    PIECE = 1024
};

/* ln(R_w / r), innermost first. Running sums of exponential deviates come sorted, at less cost than
 * a sort. */
static void draw_depths(const struct sim_plasma *plasma, gsl_rng *random, double *depths,
                        size_t total)
{
    double area = 0;
    for (size_t i = 0; i < total; i++)
        depths[i] = area -= log(gsl_rng_uniform_pos(random));
    area -= log(gsl_rng_uniform_pos(random));
    const double edge_depth = log(plasma->wall_radius_m / plasma->radius_m);
    for (size_t i = 0; i < total; i++)
        depths[i] = edge_depth + log(area / depths[i]) / 2;
}

static void draw_energies(const struct sim_plasma *plasma, gsl_rng *random, const double *depths,
                          double *energies, size_t total)
{
    const double kT = 2 * sim_cylinder_count(plasma);
    double depths_outside = 0;
    for (size_t i = total; i-- > 0;) {
        const double speed = gsl_ran_gaussian_ziggurat(random, 1);
        double kinetic = kT * speed * speed / 2;
        if (plasma->hot_share > 0 && gsl_rng_uniform(random) < plasma->hot_share)
            kinetic *= plasma->hot_factor;
        energies[i] = kinetic + i * depths[i] + depths_outside;
        depths_outside += depths[i];
    }
}

/* Takes a shell of `lost_depth` from every energy, and returns the index of the highest. One
 * vectorised pass does both, but for the search within the best piece. */
static size_t lower_all(double *energies, const double *depths, size_t total, double lost_depth)
{
    double highest = -INFINITY;
    size_t best = 0;
    for (size_t first = 0; first < total; first += PIECE) {
        const size_t end = first + PIECE < total ? first + PIECE : total;
        double top = -INFINITY;
#pragma omp simd reduction(max : top)
        for (size_t i = first; i < end; i++) {
            const double energy = energies[i] - (depths[i] < lost_depth ? depths[i] : lost_depth);
            energies[i] = energy;
            top = energy > top ? energy : top;
        }
        if (top > highest) {
            highest = top;
            best = first;
        }
    }
    while (energies[best] < highest)
        best++;
    return best;
}

void sim_literal_escapes(const struct sim_plasma *plasma, uint64_t seed, uint64_t shot,
                         double *escape_V, size_t count)
{
    const size_t total = sim_particle_count(plasma);
    gsl_rng *random = sim_random_new(seed, SIM_RANDOM_PLASMA, shot);
    double *depths = memory_new(total, sizeof *depths);
    double *energies = memory_new(total, sizeof *energies);
    draw_depths(plasma, random, depths, total);
    draw_energies(plasma, random, depths, energies, total);

    double lost_depth = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t highest = lower_all(energies, depths, total, lost_depth);
        escape_V[i] = energies[highest] * sim_shell_V(plasma);
        energies[highest] = -INFINITY;
        lost_depth = depths[highest];
    }
    free(energies);
    free(depths);
    gsl_rng_free(random);
}
