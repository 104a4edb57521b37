/* Escape curves at any temperature between four solved ones, for one plasma.
 *
 * The fit's thermal_V is here the curve's width in volts of the ramp. It is several times kT/q, and
 * in its units the curve has nearly Beck's shape and size, which the search for the window expects.
 */
#pragma once

#include "daemon/fit/curve.h"
#include "daemon/fit/trap/solution.h"
#include "daemon/fit/trap/trap.h"

/* The grid and the blending of nodes move a fitted ln T by about so much, rms over many traps. */
#define TABLE_ERROR 0.003

enum {
    TABLE_TEMPERATURES = 4,
    TABLE_SOLUTIONS = 2 * TABLE_TEMPERATURES
};

/* All of these are smooth in the logarithms of temperature and particle number. */
enum trait {
    LOG_WIDTH_V,
    LOG_TEMPERATURE_K,
    LOG_LENGTH_M,
    LOG_DENSITY_PER_M3,
    LOG_RMS_RADIUS_M,
    LOG_REACH_G, /* Of solution_reach. */
    FEEDBACK_KT,
    ONSET_U,
    ONSET_V, /* Times the ramp's sign, as a record has it. */
    SCALAR_TRAITS,
    NODE_U = SCALAR_TRAITS, /* At each of table_log_share's nodes. */
    NODE_E_FOLD = NODE_U + CURVE_NODES,
    TRAITS = NODE_E_FOLD + CURVE_NODES
};

struct traits {
    double of[TRAITS];
};

/* All zeros is none. */
struct trap_table {
    /* The nodes that were solved; both rise. */
    double temperatures_K[TABLE_TEMPERATURES], node_particles[2];
    double particles, ramp_sign;
    double solved_share; /* Of the reach: how far every curve was followed. */

    /* At the plasma's own particle number, and the derivatives by logarithms. */
    struct traits nodes[TABLE_TEMPERATURES], by_particles[TABLE_TEMPERATURES], by_radius;
    bool has_radius;

    struct traits differences[TABLE_TEMPERATURES]; /* Newton's, in the logarithm of the width. */
};

/* The logarithm of the share of the reach that has escaped at a node. The last lie past the solved
 * curve, for the first rough fits alone. */
static inline double table_log_share(int node)
{
    return -16 + 18.5 / (CURVE_NODES - 1) * node;
}

/* The solutions run through the temperatures for the lower particle number, then for the upper. */
void table_build(const struct solution solutions[TABLE_SOLUTIONS], double particles,
                 struct trap_table *table);

/* From two solutions that differ only in radius. */
void table_add_radius(const struct solution *stated, const struct solution *other,
                      struct trap_table *table);

/* For a plasma whose particle number and radius are greater by these factors, to first order. */
void table_vary(const struct trap_table *table, double particles_factor, double radius_factor,
                struct trap_table *varied);

/* The first `count` traits at a width, and their derivatives by its logarithm. Beyond the nodes,
 * where only the optimiser's trials go, the curve keeps its shape and grows with the temperature.
 */
void table_traits(const struct trap_table *table, double width_V, size_t count, double *traits,
                  double *slopes);

/* The width at a temperature. */
double table_width_V(const struct trap_table *table, double temperature_K);

/* Whether a temperature lies between the table's nodes. */
static inline bool table_covers(const struct trap_table *table, double temperature_K)
{
    return temperature_K >= table->temperatures_K[0] &&
           temperature_K <= table->temperatures_K[TABLE_TEMPERATURES - 1];
}
