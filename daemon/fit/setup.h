/* The inside of tpar.h's set-up, for the programs that are built with the library. */
#pragma once

#include "daemon/fit/tpar.h"

/* Zero means unknown or not used. Each field has its key in setup.c. */
struct tpar_setup {
    enum tpar_model model;
    enum tpar_method method;
    enum tpar_background background_mode;
    bool free_amplitude, four_parameter, ideal;

    double length_m, wall_radius_m, plasma_radius_m, density_per_m3, particles;
    double efficiency, dead_time_s;
    double background; /* In the unit of background_mode, where that gives one. */
    double ramp_speed_V_per_s;
    double window_share, window_counts, line_factor;
    double mass_kg, collision_rate_per_s;
    double length_uncertainty, efficiency_uncertainty, particles_uncertainty;
};

struct tpar_setup setup_defaults(void);
