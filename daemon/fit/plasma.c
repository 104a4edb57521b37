#include "daemon/fit/plasma.h"

#include <math.h>

#include "daemon/fit/constants.h"

#define TYPICAL_DENSITY_PER_M3 1e14
#define TYPICAL_RADIUS_M 1e-3
#define FLAT_TOP_DEBYE_LENGTHS 5.0
#define LARGEST_LOG_WALL_RATIO 7.0 /* ln(R_w / R_p): a plasma a thousandth as wide as its trap. */

double tpar_debye_cylinder_count(double temperature_K, double length_m)
{
    return M_PI * EPSILON_0_F_PER_M * VOLTS_PER_KELVIN * temperature_K * length_m / CHARGE_C;
}

double debye_length_m(double thermal_V, double density_per_m3)
{
    return sqrt(EPSILON_0_F_PER_M * thermal_V / (CHARGE_C * density_per_m3));
}

struct plasma plasma_from_options(const struct tpar_setup *options, bool allow_constraint)
{
    struct plasma plasma = {options->wall_radius_m, options->plasma_radius_m,
                            options->density_per_m3};
    const double per_m = options->length_m > 0 ? options->particles / options->length_m : 0;
    if (plasma.density_per_m3 == 0 && per_m > 0 && plasma.radius_m > 0)
        plasma.density_per_m3 = per_m / (M_PI * plasma.radius_m * plasma.radius_m);
    if (plasma.density_per_m3 == 0 && per_m > 0 && allow_constraint) {
        plasma.particles_per_m = per_m;
        return plasma;
    }
    if (plasma.density_per_m3 == 0) {
        plasma.density_per_m3 = TYPICAL_DENSITY_PER_M3;
        plasma.density_assumed = true;
    }
    if (plasma.radius_m == 0)
        plasma.radius_m = fmin(sqrt(per_m / (M_PI * plasma.density_per_m3)), plasma.wall_radius_m);
    return plasma;
}

/* The potential on axis is this times 1 + 2 ln(R_w / R_p). */
static double potential_unit_V(const struct plasma *plasma)
{
    return CHARGE_C * plasma->particles_per_m / (4 * M_PI * EPSILON_0_F_PER_M);
}

static double log_wall_ratio(const struct plasma *plasma, double centre_V)
{
    return (centre_V / potential_unit_V(plasma) - 1) / 2;
}

bool plasma_allows_centre(const struct plasma *plasma, double centre_V)
{
    if (plasma->density_per_m3 > 0)
        return true;
    const double ratio = log_wall_ratio(plasma, centre_V);
    return ratio > 0 && ratio < LARGEST_LOG_WALL_RATIO;
}

struct plasma plasma_resolved(const struct plasma *plasma, double centre_V)
{
    struct plasma resolved = *plasma;
    if (plasma->density_per_m3 == 0) {
        const double ratio =
            fmin(fmax(log_wall_ratio(plasma, centre_V), 0), LARGEST_LOG_WALL_RATIO);
        resolved.radius_m = plasma->wall_radius_m * exp(-ratio);
        resolved.density_per_m3 =
            plasma->particles_per_m / (M_PI * resolved.radius_m * resolved.radius_m);
    }
    return resolved;
}

double plasma_log_radius_by_centre_per_V(const struct plasma *plasma, double centre_V)
{
    const bool moves = plasma->density_per_m3 == 0 && plasma_allows_centre(plasma, centre_V);
    return moves ? -0.5 / potential_unit_V(plasma) : 0;
}

uint64_t plasma_width_warnings(const struct plasma *plasma, double thermal_V, double centre_V)
{
    const struct plasma resolved = plasma_resolved(plasma, centre_V);
    const double least_radius_m =
        FLAT_TOP_DEBYE_LENGTHS * debye_length_m(thermal_V, resolved.density_per_m3);
    if (resolved.radius_m == 0)
        return TYPICAL_RADIUS_M < least_radius_m ? WARNING(TPAR_RADIUS_UNKNOWN) : 0;
    return resolved.radius_m < least_radius_m ? WARNING(TPAR_SMALL_PLASMA) : 0;
}

double plasma_radius_for_centre_m(double wall_radius_m, double density_per_m3, double centre_V)
{
    /* With y = (R_p / R_w)^2, solve y (1 - ln y) = target, which rises from 0 to 1. */
    const double target = 4 * EPSILON_0_F_PER_M * centre_V /
                          (CHARGE_C * density_per_m3 * wall_radius_m * wall_radius_m);
    if (!(target > 0 && target < 1))
        return 0;
    double y = target;
    for (int i = 0; i < 40; i++)
        y = target / (1 - log(y));
    return wall_radius_m * sqrt(y);
}
