/* Particles are ranked by radius. Kinetic energy is independent of rank, so those fast enough to
 * matter, the candidates, can be picked by skipping ranks; only they get a radius. From one rank to
 * the next the potential falls by an exponential deviate with a mean of kT / (4 N_cyl), a "rung",
 * times the share of the particles further in that remain. That bounds how fast is fast enough. */
#include "drivers/sim/shells.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "drivers/sim/tournament.h"
#include "proto/memory.h"

enum {
    LONGEST_ROW_DRAWN_SINGLY = 8
};

struct candidate {
    double rank; /* Particles further in. */
    double kinetic_kT;
    double area; /* Proportional to r^2. */
};

struct candidates {
    struct candidate *each;
    size_t count, capacity;
};

/* More than chance adds to or takes from a count or a sum of rungs: 7 standard deviations, and a
 * constant for small numbers and for the particle's own shell. */
static double margin(double mean)
{
    return 7 * sqrt(mean) + 40;
}

/* Ranks are taken in bands, over which the potential changes little. */
static double band_end(const struct sim_plasma *plasma, double first_rank)
{
    const double width = ceil(fmax(8 + sim_cylinder_count(plasma) / 4, first_rank / 16));
    return fmin(first_rank + width, sim_particle_count(plasma));
}

/* The mean number that must be gone by the time the barrier on axis is down to `barrier_kT`. */
static double fewest_escapes(const struct sim_plasma *plasma, double barrier_kT)
{
    const double rung_kT = 0.25 / sim_cylinder_count(plasma), total = sim_particle_count(plasma);
    double escapes = 0, added = 1;
    for (size_t first = 0; first < total && added > 1e-3 * escapes;) {
        const double end = band_end(plasma, first);
        added = (end - first) * sim_share_above(plasma, barrier_kT + (end + margin(end)) * rung_kT);
        escapes += added;
        first = end;
    }
    return escapes;
}

/* The barrier on axis stays above this until `count` particles have gone. */
static double lowest_barrier_kT(const struct sim_plasma *plasma, double count)
{
    double low_kT = 0, high_kT = 32 * sim_warmest_factor(plasma);
    while (high_kT - low_kT > 0.05) {
        const double middle_kT = (low_kT + high_kT) / 2;
        if (fewest_escapes(plasma, middle_kT) > count + margin(count))
            low_kT = middle_kT;
        else
            high_kT = middle_kT;
    }
    return low_kT;
}

/* The least fall of potential from the axis to a band: as if the innermost `count` had gone. */
static double fewest_rungs(double first_rank, double end_rank, double count)
{
    if (first_rank <= count)
        return 0;
    return fmax(0, first_rank - count - count * log(first_rank / count) - margin(end_rank));
}

static double draw_kinetic_kT(const struct sim_plasma *plasma, gsl_rng *random, double least_kT)
{
    double factor = 1;
    if (plasma->hot_share > 0 && gsl_rng_uniform(random) * sim_share_above(plasma, least_kT) <
                                     plasma->hot_share * erfc(sqrt(least_kT / plasma->hot_factor)))
        factor = plasma->hot_factor;

    const double least_speed = sqrt(2 * least_kT / factor);
    double speed;
    do
        speed = least_speed > 1 ? gsl_ran_ugaussian_tail(random, least_speed)
                                : fabs(gsl_ran_gaussian_ziggurat(random, 1));
    while (speed < least_speed);
    return factor * speed * speed / 2;
}

static struct candidates pick_candidates(const struct sim_plasma *plasma, gsl_rng *random,
                                         double count)
{
    const double rung_kT = 0.25 / sim_cylinder_count(plasma), total = sim_particle_count(plasma);
    const double barrier_kT = lowest_barrier_kT(plasma, count);
    struct candidates picked = {0};
    for (size_t first = 0; first < total;) {
        const double end = band_end(plasma, first);
        const double least_kT = barrier_kT + fewest_rungs(first, end, count) * rung_kT;
        const double log_miss = log1p(-sim_share_above(plasma, least_kT));
        double rank = first;
        while (log_miss < 0 && (rank += floor(log(gsl_rng_uniform_pos(random)) / log_miss)) < end) {
            picked.each = memory_reserve(picked.each, &picked.capacity, picked.count + 1,
                                         sizeof *picked.each);
            picked.each[picked.count++] =
                (struct candidate){rank++, draw_kinetic_kT(plasma, random, least_kT)};
        }
        first = end;
    }
    return picked;
}

/* Sorted uniform numbers are running sums of exponential ones, over their total. Returns the total,
 * which stands for the plasma's edge. */
static double draw_areas(struct candidates *picked, double particle_count, gsl_rng *random)
{
    double area = 0, rank = -1;
    for (size_t i = 0; i < picked->count; i++) {
        area += gsl_ran_gamma(random, picked->each[i].rank - rank, 1);
        picked->each[i].area = area;
        rank = picked->each[i].rank;
    }
    return area + gsl_ran_gamma(random, particle_count - rank, 1);
}

/* The sum of ln(outer / a) over `count` areas a that are uniform between inner and outer. */
static double draw_row(gsl_rng *random, double count, double inner, double outer)
{
    if (count == 0)
        return 0;
    if (inner == 0)
        return gsl_ran_gamma(random, count, 1);

    const double width = (outer - inner) / outer;
    if (count <= LONGEST_ROW_DRAWN_SINGLY) {
        double product = 1;
        for (int i = 0; i < count; i++)
            product *= 1 - width * gsl_rng_uniform(random);
        return -log(product);
    }
    /* Each term is an exponential deviate cut off at `span`. */
    const double span = -log1p(-width), odds = span * (1 - width) / width;
    const double variance = span < 1e-3 ? span * span / 12 : 1 - odds * span / width;
    return count * (1 - odds) + gsl_ran_gaussian_ziggurat(random, sqrt(count * variance));
}

double shells_escape(const struct sim_plasma *plasma, gsl_rng *random, double *escape_V,
                     size_t count)
{
    const double total = sim_particle_count(plasma), kT = 2 * sim_cylinder_count(plasma);
    struct candidates picked = pick_candidates(plasma, random, count);
    const double edge_area = draw_areas(&picked, total, random);
    const double edge_depth = log(plasma->wall_radius_m / plasma->radius_m);

    struct shell *shells = memory_new(picked.count, sizeof *shells);
    struct candidate outer = {.rank = total, .area = edge_area};
    double depth = edge_depth, depths_outside = 0;
    for (size_t i = picked.count; i-- > 0;) {
        const struct candidate *candidate = &picked.each[i];
        const double row = outer.rank - candidate->rank - 1;
        depths_outside += row * depth + draw_row(random, row, candidate->area, outer.area) / 2;
        depth = edge_depth + log(edge_area / candidate->area) / 2;
        shells[i].depth = depth;
        shells[i].energy = candidate->kinetic_kT * kT + candidate->rank * depth + depths_outside;
        depths_outside += depth;
        outer = *candidate;
    }
    depths_outside += outer.rank * depth + draw_row(random, outer.rank, 0, outer.area) / 2;

    tournament_play(shells, picked.count, escape_V, count);
    const double shell_V = sim_shell_V(plasma);
    for (size_t i = 0; i < count; i++)
        escape_V[i] *= shell_V;
    free(shells);
    free(picked.each);
    return depths_outside * shell_V;
}
