#include "drivers/sim/shot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/sim/continuum.h"
#include "drivers/sim/shells.h"
#include "proto/memory.h"

enum {
    MOST_EXACT = 10000,
    BATCH = 256,
    GAP_BITS = 12,
    GAP_COUNT = 1 << GAP_BITS,
};

/* Past the exact escapes, the even part of the barrier follows the number that have gone. The
 * thermal part follows `position`, the mean number gone, which moves in exponential steps. */
struct sim_shots {
    struct sim_plasma plasma;
    struct continuum_point *curve;
    size_t point_count, exact_count, total;
    float gaps[GAP_COUNT]; /* Equally likely exponential deviates; far cheaper than a logarithm. */
    gsl_rng *random;

    double ready_V[MOST_EXACT];
    size_t ready_count, read_count;
    size_t escaped; /* Those that are ready included. */
    double position, last_V;
    double offset_V_per_particle; /* This shot's potential over the mean; it leaves with them. */
    const struct continuum_point *at_position, *at_escaped; /* Where each one's stretch begins. */
};

void sim_first_escapes(const struct sim_plasma *plasma, uint64_t seed, uint64_t shot,
                       double *escape_V, size_t count)
{
    gsl_rng *random = sim_random_new(seed, SIM_RANDOM_PLASMA, shot);
    shells_escape(plasma, random, escape_V, count);
    gsl_rng_free(random);
}

static struct sim_shots *allocate(size_t particle_count)
{
    struct sim_shots *shots = memory_new(1, sizeof *shots);
    shots->total = shots->escaped = particle_count;
    shots->random = sim_random_new(0, SIM_RANDOM_PLASMA, 0);

    /* Each is the mean of -ln(u) over its slice of u, so that together they have mean 1. */
    for (int i = 0; i < GAP_COUNT; i++)
        shots->gaps[i] = 1 + log(GAP_COUNT) - (i + 1) * log(i + 1) + (i ? i * log(i) : 0);
    return shots;
}

struct sim_shots *sim_shots_new(const struct sim_plasma *plasma)
{
    struct sim_shots *shots = allocate(sim_particle_count(plasma));
    shots->plasma = *plasma;
    shots->exact_count = fmin(fmax(1000, ceil(3 * sim_cylinder_count(plasma))), MOST_EXACT);
    if (shots->total <= MOST_EXACT)
        shots->exact_count = shots->total;
    shots->curve = continuum_solve(plasma, &shots->point_count);
    return shots;
}

struct sim_shots *sim_shots_in_trap(const struct solved_trap *solved, size_t particle_count)
{
    struct sim_shots *shots = allocate(particle_count);
    shots->curve = solved_continuum(solved, particle_count, &shots->point_count);
    return shots;
}

void sim_shots_free(struct sim_shots *shots)
{
    if (!shots)
        return;
    gsl_rng_free(shots->random);
    free(shots->curve);
    free(shots);
}

size_t sim_shots_exact_count(const struct sim_shots *shots)
{
    return shots->exact_count;
}

/* The curve as a straight line, up to `end`. */
struct stretch {
    struct continuum_point start;
    double end, thermal_V_each, charge_V_each;
};

/* Moves `*point` on to the stretch that holds `escaped`. The last one has no end. */
static struct stretch stretch_at(const struct sim_shots *shots,
                                 const struct continuum_point **point, double escaped)
{
    const struct continuum_point *last = &shots->curve[shots->point_count - 2];
    while (*point < last && (*point)[1].escaped <= escaped)
        ++*point;
    const struct continuum_point *from = *point, *to = from + 1;
    const double span = to->escaped - from->escaped;
    return (struct stretch){*from, from < last ? to->escaped : INFINITY,
                            (to->thermal_V - from->thermal_V) / span,
                            (to->charge_V - from->charge_V) / span};
}

static double thermal_V(const struct stretch *stretch, double position)
{
    return stretch->start.thermal_V + (position - stretch->start.escaped) * stretch->thermal_V_each;
}

static double charge_V(const struct stretch *stretch, double escaped)
{
    return stretch->start.charge_V + (escaped - stretch->start.escaped) * stretch->charge_V_each;
}

/* The last exact escape lies off the mean curve because the radii fell as they did, which
 * `centre_V` tells, and because the kinetic energies did, which sets the position. */
static void join_curve(struct sim_shots *shots, double centre_V)
{
    const double escaped = shots->escaped, remaining = shots->total - escaped;
    const struct stretch even = stretch_at(shots, &shots->at_escaped, escaped);
    const double unexplained_V = shots->last_V - charge_V(&even, escaped) -
                                 thermal_V(&even, escaped) -
                                 (centre_V - sim_centre_V(&shots->plasma));
    const double most = fmin(4 * sqrt(escaped), remaining / 2);
    shots->position = escaped + fmax(-most, fmin(most, unexplained_V / even.thermal_V_each));

    const struct stretch thermal = stretch_at(shots, &shots->at_position, shots->position);
    shots->offset_V_per_particle =
        (shots->last_V - charge_V(&even, escaped) - thermal_V(&thermal, shots->position)) /
        remaining;
}

void sim_shots_begin(struct sim_shots *shots, uint64_t seed, uint64_t shot)
{
    sim_random_restart(shots->random, seed, SIM_RANDOM_PLASMA, shot);
    shots->escaped = shots->ready_count = shots->exact_count;
    shots->read_count = 0;
    shots->at_position = shots->at_escaped = shots->curve;
    if (shots->exact_count == 0) {
        shots->position = 0;
        shots->last_V = shots->curve->thermal_V;
        return;
    }
    const double centre_V =
        shells_escape(&shots->plasma, shots->random, shots->ready_V, shots->exact_count);
    shots->last_V = shots->ready_V[shots->exact_count - 1];
    if (shots->escaped < shots->total)
        join_curve(shots, centre_V);
}

static void continue_curve(struct sim_shots *shots)
{
    const size_t remaining = shots->total - shots->escaped;
    double position = shots->position, escaped = shots->escaped, last_V = shots->last_V;
    struct stretch thermal = stretch_at(shots, &shots->at_position, position);
    const struct stretch even = stretch_at(shots, &shots->at_escaped, escaped);
    const int count = fmin(fmin(BATCH, 1 + floor(remaining / 16.0)), ceil(even.end - escaped));

    /* The remaining positions are uniform up to the total. */
    const double mean_gap = fmax(0, shots->total - position) / (remaining + 1);
    const double step_V = even.charge_V_each - shots->offset_V_per_particle;
    double even_V = charge_V(&even, escaped) + remaining * shots->offset_V_per_particle;
    uint32_t bits = 0;
    for (int i = 0; i < count; i++) {
        bits = i % 2 ? bits >> GAP_BITS : gsl_rng_get(shots->random);
        position += mean_gap * shots->gaps[bits % GAP_COUNT];
        if (position >= thermal.end)
            thermal = stretch_at(shots, &shots->at_position, position);
        even_V += step_V;
        const double barrier_V = even_V + thermal_V(&thermal, position);
        last_V = barrier_V < last_V ? barrier_V : last_V;
        shots->ready_V[i] = last_V > 0 ? last_V : 0;
    }
    shots->position = position;
    shots->last_V = last_V;
    shots->escaped += count;
    shots->ready_count = count;
    shots->read_count = 0;
}

size_t sim_shots_read(struct sim_shots *shots, double *escape_V, size_t count)
{
    size_t given = 0;
    while (given < count) {
        if (shots->read_count == shots->ready_count) {
            if (shots->escaped == shots->total)
                break;
            continue_curve(shots);
        }
        const size_t taken = fmin(count - given, shots->ready_count - shots->read_count);
        memcpy(escape_V + given, shots->ready_V + shots->read_count, taken * sizeof *escape_V);
        shots->read_count += taken;
        given += taken;
    }
    return given;
}
