#include "daemon/fit/trap/grid.h"

#include <math.h>
#include <string.h>

#include "daemon/fit/constants.h"

#define PARTICLES_PER_V_M (EPSILON_0_F_PER_M / CHARGE_C)

/* Steps, as shares of the distance from where they must be fine. */
#define RADIAL_GROWTH 0.19
#define VACUUM_RADIAL_GROWTH 0.3
#define AXIAL_GROWTH 0.14
#define VACUUM_AXIAL_GROWTH 0.3

/* The cost goes as the cube of their number. So in a cold plasma they grow faster instead, from the
 * same first step, which loses little: away from the axis nothing changes within a Debye length. */
#define MOST_RADIAL_STEPS 18

/* The face between two radii lies where the difference is exact both in a uniform plasma and in
 * vacuum. */
static void add_radius(struct grid *grid, double r_m, double next_m)
{
    const size_t j = grid->r_count++;
    const double log_ratio = j ? log(next_m / r_m) : 2;
    grid->r_m[j] = r_m;
    grid->outer_m[j] = sqrt((next_m * next_m - r_m * r_m) / (2 * log_ratio));
    grid->area_m2[j] = M_PI * (pow(grid->outer_m[j], 2) - (j ? pow(grid->outer_m[j - 1], 2) : 0));
    grid->outward[j] = 2 * M_PI * PARTICLES_PER_V_M / log_ratio;
}

static bool lay_out_radii(const struct grid_plan *plan, struct grid *grid)
{
    const double usual_span = asinh(plan->edge_m / plan->core_m);
    const double core_m = plan->core_m * fmin(MOST_RADIAL_STEPS * RADIAL_GROWTH / usual_span, 1);
    const double span = asinh(plan->edge_m / core_m);
    const double outer_span = log(plan->wall_radius_m / plan->edge_m);
    const double steps =
        ceil(plan->resolution * fmin(usual_span / RADIAL_GROWTH, MOST_RADIAL_STEPS));
    const double outer_steps = ceil(outer_span * plan->resolution / VACUUM_RADIAL_GROWTH);
    if (!(steps + outer_steps <= GRID_MOST_RADII))
        return false;
    grid->r_count = 0;
    grid->line_count = (size_t)steps + 1;
    double r_m = 0;
    for (int j = 1; j <= (int)(steps + outer_steps); j++) {
        const double next_m =
            j <= steps ? core_m * sinh(span * j / steps) : r_m * exp(outer_span / outer_steps);
        add_radius(grid, r_m, next_m);
        r_m = next_m;
    }
    return true;
}

static double distance_m(const struct zone *zone, double z_m)
{
    return fmax(fmax(zone->from_m - z_m, z_m - zone->to_m), 0);
}

static double step_m(const struct grid_plan *plan, double z_m)
{
    const double outside_m = distance_m(&plan->well, z_m);
    double least_m = plan->well.step_m + AXIAL_GROWTH * outside_m;
    for (const struct zone *zone = plan->zones; zone < plan->zones + plan->zone_count; zone++)
        least_m = fmin(least_m, zone->step_m + AXIAL_GROWTH * distance_m(zone, z_m));
    return (least_m + (VACUUM_AXIAL_GROWTH - AXIAL_GROWTH) * outside_m) / plan->resolution;
}

bool grid_lay_out_planes(const struct grid_plan *plan, struct grid *grid)
{
    double z_m = plan->first_m, before_m = 0;
    for (size_t i = 0; i < GRID_MOST_PLANES; i++) {
        const double gap_m = step_m(plan, z_m + step_m(plan, z_m) / 2);
        grid->backward[i] = PARTICLES_PER_V_M / gap_m;
        if (i > 0)
            grid->width_m[i - 1] = (before_m + gap_m) / 2;
        grid->z_m[i] = z_m += gap_m;
        grid->z_count = i;
        if (z_m > plan->last_m)
            return true;
        before_m = gap_m;
    }
    return false;
}

bool grid_lay_out(const struct grid_plan *plan, struct grid *grid)
{
    return lay_out_radii(plan, grid) && grid_lay_out_planes(plan, grid);
}

double grid_line_sum(const struct grid *grid, const double *field, size_t line)
{
    double sum = 0;
    for (size_t i = 0; i < grid->z_count; i++)
        sum += field[i * grid->r_count + line];
    return sum;
}

void grid_subtract_particles(const struct grid *grid, const double *potential_V, double *particles)
{
    const size_t stride = grid->r_count;
    for (size_t i = 0; i < grid->z_count; i++) {
        double inner_flux = 0;
        for (size_t j = 0, node = i * stride; j < stride; j++, node++) {
            const double here_V = potential_V[node];
            const double before_V = i ? potential_V[node - stride] : 0;
            const double after_V = i + 1 < grid->z_count ? potential_V[node + stride] : 0;
            const double outer_V = j + 1 < stride ? potential_V[node + 1] : 0;
            const double outer_flux = grid->width_m[i] * grid->outward[j] * (here_V - outer_V);
            particles[node] -= outer_flux - inner_flux +
                               grid->area_m2[j] * (grid->backward[i] * (here_V - before_V) +
                                                   grid->backward[i + 1] * (here_V - after_V));
            inner_flux = outer_flux;
        }
    }
}

void grid_band(const struct grid *grid, double *band)
{
    const size_t stride = grid->r_count;
    memset(band, 0, grid_node_count(grid) * (stride + 1) * sizeof *band);
    for (size_t i = 0; i < grid->z_count; i++)
        for (size_t j = 0; j < stride; j++, band += stride + 1) {
            band[0] = grid_capacity(grid, i, j);
            band[1] = j + 1 < stride ? -grid->width_m[i] * grid->outward[j] : 0;
            band[stride] = -grid->area_m2[j] * grid->backward[i + 1];
        }
}

double place_among(const double *values, size_t count, double x)
{
    size_t low = 0;
    for (size_t span = count - 1; span > 1; span -= span / 2)
        low += values[low + span / 2] <= x ? span / 2 : 0;
    return (double)low +
           fmin(fmax((x - values[low]) / (values[low + 1] - values[low]), 0), 1 - 1e-9);
}
