/* The plasma that is simulated: a uniform cylinder with a one-dimensional Maxwellian. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct sim_plasma {
    double temperature_K, density_per_m3, radius_m, length_m, wall_radius_m;
    double hot_share; /* Of the particles, which are hot_factor times as warm; usually 0. */
    double hot_factor;
};

/* The paper's: 1e8 /cm3, 1 mm in radius and 1 cm long, here within a 20 mm wall. */
struct sim_plasma sim_paper_plasma(double temperature_K);

size_t sim_particle_count(const struct sim_plasma *plasma);

/* kT / q. */
double sim_thermal_V(const struct sim_plasma *plasma);

/* One particle, as a shell of radius r, has the potential sim_shell_V * ln(R_w / r) within it. */
double sim_shell_V(const struct sim_plasma *plasma);

/* The mean potential on axis before any escape. */
double sim_centre_V(const struct sim_plasma *plasma);

/* N_cyl, the particles in one Debye cylinder. */
double sim_cylinder_count(const struct sim_plasma *plasma);

/* To the far end and back, with an energy of kT and an electron's or a proton's mass. */
double sim_bounce_s(const struct sim_plasma *plasma, bool is_proton_mass);

/* The share of particles whose kinetic energy is above `energy_kT`, which is not negative. */
double sim_share_above(const struct sim_plasma *plasma, double energy_kT);

/* The temperature of the warmest particles over that of the bulk. */
double sim_warmest_factor(const struct sim_plasma *plasma);

/* A barrier that holds every particle in all but about 1 shot in 1000. */
double sim_onset_V(const struct sim_plasma *plasma);
