/* What a measurement gives. */
#pragma once

#include <math.h>

#include "daemon/fit/setup.h"

#define WARNING(name) (UINT64_C(1) << (name))
#define SETUP_WARNINGS                                                                             \
    (WARNING(TPAR_END_EFFECTS_IGNORED) | WARNING(TPAR_DENSITY_ASSUMED) |                           \
     WARNING(TPAR_LENGTH_UNKNOWN) | WARNING(TPAR_RADIUS_UNKNOWN) | WARNING(TPAR_WALL_ASSUMED) |    \
     WARNING(TPAR_EFFICIENCY_ASSUMED))
#define NO_TEMPERATURE ((struct tpar_temperature){NAN, NAN, NAN})

/* A number is NaN where it does not apply. Each field has its key in report.c, and is described in
 * docs/results.md. */
struct fit_result {
    enum tpar_status status;
    enum tpar_model model;
    enum tpar_method method;
    bool doubtful, has_free_amplitude;
    uint64_t warnings;

    struct tpar_temperature temperature, beck, line, free_amplitude;
    double counts_used, p_value, shot_noise_floor;
    double window_high_V, window_low_V;
    double centre_V, cylinder_counts, background_per_V, burst_counts;
    double density_per_m3, density_low_per_m3, density_high_per_m3, plasma_radius_m, length_m;

    /* Where counts come in clusters. The last is the first's error, as a share of it. */
    double counts_per_particle, fano_factor, cluster_uncertainty;

    /* The error budget: each a standard error of ln T. */
    struct error_budget {
        double counting, length, particles, radius, efficiency, gain, solver;
        double clusters, response, ramp;
    } errors;

    /* From the trap model. The last are the fixed nodes whose curves were used. */
    struct tpar_temperature collisionless, collisional;
    double rms_radius_m, onset_V, expected_onset_V, initial_voltage_V;
    double curve_temperatures_K[2], curve_particles[2];
};

/* A result with `status` and no numbers. */
struct fit_result result_without_fit(enum tpar_status status);

/* Takes the numbers out of a result, but for those of other fits that may explain why. */
void result_withdraw_fit(struct fit_result *result, enum tpar_status status);

/* The last step for every result, with or without a temperature: names the estimator, adds
 * the warning about the model itself, and sets `doubtful`. */
void result_conclude(const struct tpar_setup *options, struct fit_result *result);

/* Whether a bit names something that is assumed or not stated, and so stands run after run. */
bool warning_is_about_setup(unsigned bit);

struct tpar_temperature temperature_scaled(struct tpar_temperature temperature, double factor);
