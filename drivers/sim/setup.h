/* The simulated experiment, as the sim.* settings describe it. docs/simulator.md explains each. */
#pragma once

#include "drivers/sim/settings_table.h"
#include "drivers/sim/shot.h"
#include "proto/block.h"

enum sim_ramp_shape {
    SIM_RAMP_DEMO,
    SIM_RAMP_LINEAR,
    SIM_RAMP_CURVED,
    SIM_RAMP_STEPPED,
    SIM_RAMP_UNEVEN,
};

enum sim_signal {
    SIM_SIGNAL_PULSES,
    SIM_SIGNAL_CHARGE,
    SIM_SIGNAL_INTEGRATED,
};

enum sim_spectrum {
    SIM_SPECTRUM_NORMAL,
    SIM_SPECTRUM_GAMMA,
    SIM_SPECTRUM_EXPONENTIAL,
};

enum sim_species {
    SIM_NO_SPECIES = -1,
    SIM_ELECTRON,
    SIM_POSITRON,
    SIM_ANTIPROTON,
    SIM_PROTON,
};

/* NaN stands for "auto" in ramp_start_V, ramp_range_V, pulse_height_V and pulse_decay_s. */
struct sim_setup {
    uint64_t seed;
    struct sim_plasma plasma;
    enum sim_species species;
    bool has_plasma;
    double burst_share;

    /* With a real trap, only the temperature and length of `plasma` count. */
    bool is_real;
    struct real_trap real;
    struct solved_trap solved;

    enum sim_ramp_shape ramp_shape;
    double ramp_floor_V; /* The ramp is ramp_sign (barrier + ramp_floor_V). */
    double ramp_sign, ramp_start_V, ramp_speed_V_per_s, ramp_step_V, ramp_row_s, idle_s;
    bool has_trigger;

    double filter_s, mains_Hz, hum_V;
    bool is_hum_real;
    int ramp_bits;
    double ramp_noise_V, ramp_range_V, ramp_centre_V, ramp_inl_steps, ramp_dnl_steps;

    enum detector_mode mode;
    bool is_detector_known, is_paralysable, is_jitter_chosen;
    double scan_period_s, tick_period_s;
    double efficiency, dark_rate_per_s, dead_time_s, jitter_s, delay_s;
    double halving_particles; /* Infinite without saturation. */
    double photons, phosphor_decay_s, crosstalk, afterpulse, afterpulse_delay_s;

    enum sim_signal signal;
    enum sim_spectrum pulse_spectrum;
    double signal_sign, pulse_height_V, pulse_spread, pulse_decay_s, signal_noise_V;
    double baseline_drift_V_per_s, baseline_hum_V, signal_limit_V, signal_range_V;
};

/* `settings` must declare sim_settings. Fails if they are impossible together. */
bool sim_setup_read(const struct settings *settings, struct sim_setup *setup, struct error *error);

/* Completes what was read from the same settings; a real trap cannot run without it. */
bool sim_setup_solve(const struct settings *settings, trap_solver *solve, struct sim_setup *setup,
                     struct error *error);

/* What ramps and files are laid out by, for either kind of plasma. Voltages are barriers. */
struct sim_landmarks {
    double onset_V;   /* Holds every particle in all but about 1 shot in 1000. */
    double rise_V;    /* Early in the window. */
    double highest_V; /* Above this the well no longer holds the plasma. */
    double e_fold_V;  /* Of the first escapes: kT / q for the ideal plasma. */
    size_t particle_count;
};

struct sim_landmarks sim_setup_landmarks(const struct sim_setup *setup);

static inline double sim_setup_ramp_V(const struct sim_setup *setup, double barrier_V)
{
    return setup->ramp_sign * (barrier_V + setup->ramp_floor_V);
}

static inline bool sim_setup_is_nonlinear(const struct sim_setup *setup)
{
    return setup->ramp_inl_steps > 0 || setup->ramp_dnl_steps > 0;
}

/* The mean counts from one photon or dark event, with its crosstalk and afterpulses. */
static inline double sim_setup_chain_length(const struct sim_setup *setup)
{
    return 1 / (1 - setup->crosstalk - setup->afterpulse);
}

double sim_setup_pulse_decay_s(const struct sim_setup *setup);

/* The time after an escape by which about 99% of its signal has come. */
double sim_setup_latency_s(const struct sim_setup *setup);

/* The caller frees them. */
struct sim_shots *sim_setup_shots(const struct sim_setup *setup);

/* What a lab would know of its plasma and detector, as analysis settings for settings_suggest. The
 * temperature is not among them, nor what a shot shows for itself, such as hum and clusters. The
 * caller owns the object. */
json_t *sim_setup_known_settings(const struct sim_setup *setup);
