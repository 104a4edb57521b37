#include "drivers/sim/plasma.h"

#include <math.h>

/* CODATA 2018. The fit has its own, so that each checks the other. */
static const double CHARGE_C = 1.602176634e-19;
static const double BOLTZMANN_J_PER_K = 1.380649e-23;
static const double EPSILON_0_F_PER_M = 8.8541878128e-12;
static const double ELECTRON_MASS_KG = 9.1093837015e-31, PROTON_MASS_KG = 1.67262192369e-27;

struct sim_plasma sim_paper_plasma(double temperature_K)
{
    return (struct sim_plasma){.temperature_K = temperature_K,
                               .density_per_m3 = 1e14,
                               .radius_m = 1e-3,
                               .length_m = 1e-2,
                               .wall_radius_m = 2e-2};
}

size_t sim_particle_count(const struct sim_plasma *plasma)
{
    return (size_t)(plasma->density_per_m3 * M_PI * plasma->radius_m * plasma->radius_m *
                    plasma->length_m);
}

double sim_thermal_V(const struct sim_plasma *plasma)
{
    return BOLTZMANN_J_PER_K * plasma->temperature_K / CHARGE_C;
}

double sim_shell_V(const struct sim_plasma *plasma)
{
    return CHARGE_C / (2 * M_PI * EPSILON_0_F_PER_M * plasma->length_m);
}

double sim_centre_V(const struct sim_plasma *plasma)
{
    return sim_particle_count(plasma) * sim_shell_V(plasma) *
           (log(plasma->wall_radius_m / plasma->radius_m) + 0.5);
}

double sim_cylinder_count(const struct sim_plasma *plasma)
{
    return sim_thermal_V(plasma) / (2 * sim_shell_V(plasma));
}

double sim_bounce_s(const struct sim_plasma *plasma, bool is_proton_mass)
{
    const double mass_kg = is_proton_mass ? PROTON_MASS_KG : ELECTRON_MASS_KG;
    return 2 * plasma->length_m / sqrt(2 * BOLTZMANN_J_PER_K * plasma->temperature_K / mass_kg);
}

double sim_share_above(const struct sim_plasma *plasma, double energy_kT)
{
    const double bulk = erfc(sqrt(energy_kT));
    if (plasma->hot_share == 0)
        return bulk;
    return bulk + plasma->hot_share * (erfc(sqrt(energy_kT / plasma->hot_factor)) - bulk);
}

double sim_warmest_factor(const struct sim_plasma *plasma)
{
    return plasma->hot_share > 0 ? plasma->hot_factor : 1;
}

double sim_onset_V(const struct sim_plasma *plasma)
{
    const double total = sim_particle_count(plasma), warmest = sim_warmest_factor(plasma);
    const double within_reach = fmin(total, 4 * warmest * sim_cylinder_count(plasma));
    const double scatter_V = sim_shell_V(plasma) * sqrt(total) / 2;
    return sim_centre_V(plasma) + 4 * scatter_V +
           (log1p(within_reach) + 5) * warmest * sim_thermal_V(plasma);
}
