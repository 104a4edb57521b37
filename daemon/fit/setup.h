/* The inside of tpar.h's set-up, for the programs that are built with the library. */
#pragma once

#include "daemon/fit/tpar.h"
#include "daemon/fit/trap/trap.h"

#define WIDEST_WINDOW_SHARE 3

/* A window in volts. Its end is `to_V`, or lies `width_V` past the onset, or is left to a share or
 * count. What comes between the plasma's foot and `from_V` is not fitted. */
struct stated_window {
    double from_V, to_V, width_V;
    bool has_from, has_to;
    bool is_placed; /* Within a fit: the ends are barriers of the record, and a width has one. */
};

static inline bool stated_window_ends(const struct stated_window *window)
{
    return window->has_to || window->width_V > 0;
}

static inline bool stated_window_is_given(const struct stated_window *window)
{
    return window->has_from || stated_window_ends(window);
}

/* Zero means unknown or not used. Each field has its key in setup.c. */
struct tpar_setup {
    enum tpar_model model;
    enum tpar_method method;
    enum tpar_background background_mode;
    bool free_amplitude, four_parameter, ideal, is_paralysable;
    bool assumes_efficiency, has_bounce_time;
    bool expects_charge_flow; /* Whose own filter takes the response time, for any method. */

    double length_m, wall_radius_m, plasma_radius_m, density_per_m3, particles;
    double efficiency, dead_time_s;
    double counts_per_particle, fano_factor;
    double response_time_s, bounce_time_s, halving_particles;
    double background; /* In the unit of background_mode, where that gives one. */
    double ramp_speed_V_per_s;
    double window_share, window_counts, line_factor;
    struct stated_window window;
    double mass_kg, collision_rate_per_s;
    double length_uncertainty, efficiency_uncertainty, particles_uncertainty;
    double radius_uncertainty, gain_uncertainty, response_time_uncertainty;
    double gain_error; /* True volts per stated volt, less 1. Only the error budget varies it. */

    /* For the trap model. */
    double rms_radius_m, charge_sign;
    double initial_voltage_V; /* If has_initial_voltage. */
    bool has_initial_voltage, assumes_wall;
    size_t electrode_count;
    struct electrode electrodes[TRAP_MOST_ELECTRODES];
    struct radial_profile profile;
    struct tpar_curves *curves;
    const struct trap_table *table; /* Set only within a fit. */
};

struct tpar_setup setup_defaults(void);

/* Whether the estimator can allow for delays and saturation. The others are the paper's, or take
 * each count for an escape at that very moment. */
bool setup_takes_response(const struct tpar_setup *setup);

/* Whether it states a delay, which only times or a ramp speed can turn into volts. */
bool setup_has_delay(const struct tpar_setup *setup);

bool setup_states_clusters(const struct tpar_setup *setup);

/* The part of tpar_setup_check that is about the detector. */
const char *setup_check_detector(const struct tpar_setup *setup);

/* Whether it has electrodes, a particle number and a width: all that the trap model needs. */
bool setup_describes_trap(const struct tpar_setup *setup);

/* The width is the first given of profile, rms radius, radius and density. A radius is that of a
 * uniform disc. */
void setup_trap(const struct tpar_setup *setup, struct trap *trap);
