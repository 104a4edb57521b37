#include "daemon/fit/trap/nodes.h"

#include <math.h>

/* Temperatures are counted in steps from the coldest. Nodes lie an octave apart, and between those
 * only where the next is too warm to solve. */
enum {
    OCTAVE = 4,
    WARMEST = 19 * OCTAVE,
    SPAN = (TABLE_TEMPERATURES - 1) * OCTAVE,
    MOST_ROUNDS = 16
};

#define PARTICLE_NODES_PER_DECADE 10.0
#define NEXT_SHOT_FACTOR 1.25 /* In particle number, either way. */
#define NEXT_SHOT_WARMTH M_SQRT2
#define RADIUS_FACTOR 1.1

static double temperature_at_K(int step)
{
    return COLDEST_NODE_K * exp2((double)step / OCTAVE);
}

static double particles_at(int node)
{
    return pow(10, node / PARTICLE_NODES_PER_DECADE);
}

static int particle_node_below(double particles)
{
    return (int)floor(log10(particles) * PARTICLE_NODES_PER_DECADE);
}

/* The first of the nodes that have this temperature between their middle two. */
static int first_step_for(double temperature_K)
{
    const double step = OCTAVE * (floor(log2(temperature_K / COLDEST_NODE_K)) - 1);
    return (int)fmin(fmax(step, 0), WARMEST - SPAN);
}

bool nodes_suit(const struct trap_table *table, double temperature_K)
{
    return temperature_K > table->temperatures_K[1] / M_SQRT2 &&
           temperature_K < fmin(table->temperatures_K[2] * M_SQRT2, table->temperatures_K[3]);
}

/* The nodes for shots at about these temperatures, with any particle number near the trap's. */
static void request_around(struct tpar_curves *curves, const struct trap *trap, double low_K,
                           double high_K, bool waits)
{
    const int first = first_step_for(low_K / NEXT_SHOT_WARMTH);
    const int last = first_step_for(high_K * NEXT_SHOT_WARMTH) + SPAN;
    struct trap other = *trap;
    for (int pass = 0; pass <= waits; pass++)
        for (int node = particle_node_below(trap->particles / NEXT_SHOT_FACTOR);
             node <= particle_node_below(trap->particles * NEXT_SHOT_FACTOR) + 1; node++)
            for (int step = first; step <= last; step += OCTAVE) {
                const double temperature_K = temperature_at_K(step);
                other.particles = particles_at(node);
                if (pass == 0)
                    curves_request(curves, &other, temperature_K, NULL);
                else
                    curves_solve(curves, &other, &temperature_K, 1, NULL);
            }
}

void curves_prepare(struct tpar_curves *curves, const struct tpar_setup *setup, double low_K,
                    double high_K)
{
    struct trap trap;
    setup_trap(setup, &trap);
    request_around(curves, &trap, low_K, high_K, false);
}

static bool request_nodes(struct tpar_curves *curves, const struct trap *trap,
                          const double *temperatures_K, const double particles[2],
                          struct solution solutions[TABLE_SOLUTIONS])
{
    struct trap other = *trap;
    bool has_all = true;
    for (size_t i = 0; i < TABLE_SOLUTIONS; i++) {
        other.particles = particles[i / TABLE_TEMPERATURES];
        has_all &=
            curves_request(curves, &other, temperatures_K[i % TABLE_TEMPERATURES], &solutions[i]);
    }
    return has_all;
}

static void wait_for_nodes(struct tpar_curves *curves, const struct trap *trap,
                           const double *temperatures_K, const double particles[2],
                           struct solution solutions[TABLE_SOLUTIONS])
{
    struct trap other = *trap;
    for (size_t i = 0; i < 2; i++) {
        other.particles = particles[i];
        curves_solve(curves, &other, temperatures_K, TABLE_TEMPERATURES,
                     solutions + i * TABLE_TEMPERATURES);
    }
}

void nodes_fetch(struct tpar_curves *curves, const struct trap *trap,
                 const struct trap_table *table, struct solution solutions[TABLE_SOLUTIONS])
{
    if (!request_nodes(curves, trap, table->temperatures_K, table->node_particles, solutions))
        wait_for_nodes(curves, trap, table->temperatures_K, table->node_particles, solutions);
}

/* The nodes to try, which move away from those that cannot be solved. */
struct choice {
    int first, coldest, warmest;
    double particles[2];
    double temperature_K; /* That they are for. */
};

static int step_of(const struct choice *choice, int node)
{
    const int step = choice->first + node * OCTAVE;
    return step < choice->warmest ? step : choice->warmest;
}

static bool fetch_choice(const struct table_request *request, const struct choice *choice,
                         struct solution solutions[TABLE_SOLUTIONS])
{
    double temperatures_K[TABLE_TEMPERATURES];
    for (int k = 0; k < TABLE_TEMPERATURES; k++)
        temperatures_K[k] = temperature_at_K(step_of(choice, k));
    if (request_nodes(request->curves, request->trap, temperatures_K, choice->particles, solutions))
        return true;
    request_around(request->curves, request->trap, choice->temperature_K, choice->temperature_K,
                   request->waits);
    if (request->waits)
        wait_for_nodes(request->curves, request->trap, temperatures_K, choice->particles,
                       solutions);
    return request->waits;
}

/* A bit for each temperature. */
static unsigned solved_bits(const struct solution *solutions)
{
    unsigned bits = 0;
    for (unsigned k = 0; k < TABLE_TEMPERATURES; k++)
        bits |= (unsigned)(solutions[k].status == TPAR_OK) << k;
    return bits;
}

/* False if nothing is left to try. */
static bool avoid_failures(const struct solution solutions[TABLE_SOLUTIONS], double particles,
                           struct choice *choice)
{
    const unsigned lower = solved_bits(solutions),
                   upper = solved_bits(solutions + TABLE_TEMPERATURES);
    if (lower & ~upper && choice->particles[1] != particles) {
        /* The well may hold the plasma, though not the next node's. */
        if (particles < 1.01 * choice->particles[0])
            choice->particles[0] = particles_at(particle_node_below(particles / 1.1));
        choice->particles[1] = particles;
        return true;
    }
    const unsigned solved = lower & upper;
    if (solved == 0 && solutions[TABLE_TEMPERATURES].status != TPAR_BEYOND_SOLVER)
        return false;
    if (solved != 0 && !(solved & 1)) {
        choice->first = choice->coldest = step_of(choice, __builtin_ctz(solved));
    } else {
        choice->warmest = step_of(choice, __builtin_ctz(~solved)) - 1;
        while (choice->first + SPAN - OCTAVE >= choice->warmest)
            choice->first -= OCTAVE;
    }
    return choice->first >= choice->coldest && choice->first + SPAN - OCTAVE < choice->warmest;
}

static void scale_radius(double factor, struct trap *trap)
{
    trap->rms_radius_m *= factor;
    trap->peak_density_per_m3 /= factor * factor;
    for (size_t row = 0; row < trap->profile.count; row++)
        trap->profile.radius_m[row] *= factor;
}

/* A wider plasma, or a narrower one if that cannot be solved. */
static bool fetch_other_radius(const struct table_request *request, const struct solution *stated,
                               struct solution *other)
{
    other->status = TPAR_BEYOND_SOLVER;
    for (int power = 1; power >= -1 && other->status != TPAR_OK; power -= 2) {
        struct trap trap = *request->trap;
        trap.particles = stated->particles;
        scale_radius(pow(RADIUS_FACTOR, power), &trap);
        if (request->waits)
            curves_solve(request->curves, &trap, &stated->temperature_K, 1, other);
        else if (!curves_request(request->curves, &trap, stated->temperature_K, other))
            return false;
    }
    return true;
}

static enum tpar_status first_failure(const struct solution solutions[TABLE_SOLUTIONS])
{
    for (size_t i = 0; i < TABLE_SOLUTIONS; i++)
        if (solutions[i].status != TPAR_OK)
            return solutions[i].status;
    return TPAR_OK;
}

bool nodes_find_table(const struct table_request *request, double temperature_K,
                      struct trap_table *table, enum tpar_status *status)
{
    const double particles = request->trap->particles;
    const int below = particle_node_below(particles);
    struct choice choice = {first_step_for(temperature_K),
                            0,
                            WARMEST,
                            {particles_at(below), particles_at(below + 1)},
                            temperature_K};
    struct solution solutions[TABLE_SOLUTIONS], other;
    for (int round = 0;; round++) {
        if (!fetch_choice(request, &choice, solutions))
            return false;
        *status = first_failure(solutions);
        if (*status == TPAR_OK)
            break;
        if (round == MOST_ROUNDS || !avoid_failures(solutions, particles, &choice))
            return true;
    }
    const struct solution *middle = &solutions[1];
    if (request->needs_radius && !fetch_other_radius(request, middle, &other))
        return false;
    *status = request->needs_radius ? other.status : TPAR_OK;
    if (*status != TPAR_OK)
        return true;
    table_build(solutions, particles, table);
    if (request->needs_radius)
        table_add_radius(middle, &other, table);
    return true;
}
