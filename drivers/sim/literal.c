#include "drivers/sim/literal.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "drivers/sim/random.h"
#include "proto/memory.h"

enum {
    PIECE = 512,
    LANES = 16,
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

/* Takes a shell of `lost_depth` from a piece of the energies, and returns its highest. Several
 * running maxima let the loop vectorise without waiting on one. */
static double lower_piece(double *restrict energies, const double *restrict depths,
                          double lost_depth)
{
    double tops[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        tops[lane] = -INFINITY;
    for (size_t first = 0; first < PIECE; first += LANES) {
        for (size_t lane = 0; lane < LANES; lane++) {
            const double depth = depths[first + lane];
            const double energy =
                energies[first + lane] - (depth < lost_depth ? depth : lost_depth);
            energies[first + lane] = energy;
            tops[lane] = energy > tops[lane] ? energy : tops[lane];
        }
    }
    double top = tops[0];
    for (size_t lane = 1; lane < LANES; lane++)
        top = tops[lane] > top ? tops[lane] : top;
    return top;
}

/* The same for all, in one pass. Returns the index of the highest. */
static size_t lower_all(double *energies, const double *depths, size_t total, double lost_depth)
{
    double highest = -INFINITY;
    size_t best = 0;
    for (size_t first = 0; first < total; first += PIECE) {
        const double top = lower_piece(energies + first, depths + first, lost_depth);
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
    double *depths = memory_new(total + PIECE, sizeof *depths);
    double *energies = memory_new(total + PIECE, sizeof *energies);
    for (size_t i = total; i < total + PIECE; i++)
        energies[i] = -INFINITY;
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
