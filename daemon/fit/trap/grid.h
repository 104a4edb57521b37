/* Finite volumes in r and z, fine only where the plasma changes within a Debye length. The number
 * of nodes grows with the logarithm of the plasma's size in Debye lengths. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    GRID_MOST_RADII = 192,
    GRID_MOST_PLANES = 1536,
    GRID_MOST_ZONES = 80
};

/* A stretch of z that needs steps of at most step_m. They grow steadily away from it. */
struct zone {
    double from_m, to_m, step_m;
};

struct grid_plan {
    double resolution; /* Divides every step. */
    double core_m;     /* Radial steps are even within this, and grow in proportion beyond. */
    double edge_m;     /* No particle lies farther out. */
    double wall_radius_m;
    double first_m, last_m; /* The plasma's own potential is zero at these ends. */
    struct zone well;       /* Where there can be particles; outside it steps grow faster. */
    size_t zone_count;
    struct zone zones[GRID_MOST_ZONES];
};

/* A node's number is plane * r_count + radius. The wall and both ends lie just beyond the nodes. */
struct grid {
    size_t r_count, z_count;
    size_t line_count; /* The radii that can hold particles: each is a field line. */
    double r_m[GRID_MOST_RADII], outer_m[GRID_MOST_RADII], area_m2[GRID_MOST_RADII];
    double z_m[GRID_MOST_PLANES], width_m[GRID_MOST_PLANES];

    /* In particles per volt: to the next radius, per metre of width; and to the plane before, per
     * square metre of area. */
    double outward[GRID_MOST_RADII], backward[GRID_MOST_PLANES + 1];
};

/* The second keeps the grid's radii. Both are false if they would take too many nodes. */
bool grid_lay_out(const struct grid_plan *plan, struct grid *grid);
bool grid_lay_out_planes(const struct grid_plan *plan, struct grid *grid);

static inline size_t grid_node_count(const struct grid *grid)
{
    return grid->r_count * grid->z_count;
}

/* The particles that raise a node by a volt while its neighbours are held. */
static inline double grid_capacity(const struct grid *grid, size_t plane, size_t radius)
{
    return grid->width_m[plane] *
               (grid->outward[radius] + (radius ? grid->outward[radius - 1] : 0)) +
           grid->area_m2[radius] * (grid->backward[plane] + grid->backward[plane + 1]);
}

double grid_line_sum(const struct grid *grid, const double *field, size_t line);

/* Poisson's equation: takes from each node the particles that give this potential. */
void grid_subtract_particles(const struct grid *grid, const double *potential_V, double *particles);

/* Those particles per volt, as a matrix: its lower band in LAPACK's layout, r_count + 1 numbers to
 * a node. */
void grid_band(const struct grid *grid, double *band);

/* The place of `x` among rising values: the one before it, plus its share of the way to the next.
 * It stays short of the last. */
double place_among(const double *values, size_t count, double x);
