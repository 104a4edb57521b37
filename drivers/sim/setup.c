#include "drivers/sim/setup.h"

#include <assert.h>
#include <math.h>

enum {
    MOST_NONLINEAR_BITS = 16 /* Each code's edge is kept. */
};

static const double FEWEST_PARTICLES = 10, MOST_PARTICLES = 1e10;
static const double MOST_FOLLOWERS = 0.9, WIDEST_NORMAL = 0.3;
static const double TAIL_TIME_CONSTANTS = 5;

/* What sim.trap = yes takes unless it is given: a plasma of 18 mm and 1e8/cm3 at 26.6 K. */
static const struct real_trap standard_trap = {"0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp",
                                               .wall_radius_m = 22.275e-3, .particles = 2.6e6,
                                               .rms_radius_m = 0.5833e-3};
static const char MIRRORED_ELECTRODES[] = "0mm 20mm -40V, 20mm 40mm 0V, 40mm 60mm ramp";

static bool blame(const struct settings *settings, const char *key, struct error *error)
{
    settings_blame(settings, key, error);
    return false;
}

/* NULL if none of them is. */
static const char *first_chosen(const struct settings *settings, const char *const *keys)
{
    while (*keys && !(settings_is_chosen(settings, *keys) && settings_text(settings, *keys)))
        keys++;
    return *keys;
}

static bool check_ideal(const struct settings *settings, const struct sim_setup *setup,
                        struct error *error)
{
    const char *unused = first_chosen(settings, WORDS("sim.particles", "sim.rms_radius"));
    if (unused && !settings_text(settings, "sim.trap")) {
        error_set(error, "this is for a real trap; give sim.electrodes too, or sim.trap = yes");
        return blame(settings, unused, error);
    }
    const struct sim_plasma *plasma = &setup->plasma;
    if (plasma->radius_m >= plasma->wall_radius_m) {
        error_set(error, "the plasma must be narrower than sim.wall_radius");
        return blame(settings, "sim.radius", error);
    }
    const double particles =
        plasma->density_per_m3 * M_PI * plasma->radius_m * plasma->radius_m * plasma->length_m;
    if (particles < FEWEST_PARTICLES || particles > MOST_PARTICLES) {
        error_set(
            error,
            "with this radius and length it makes %.3g particles; the simulator takes %g to %g",
            particles, FEWEST_PARTICLES, MOST_PARTICLES);
        return blame(settings, "sim.density", error);
    }
    if (setup->ramp_start_V <= sim_onset_V(plasma)) {
        error_set(error, "the barrier must start above %.6g V to hold this plasma",
                  sim_onset_V(plasma));
        return blame(settings, "sim.ramp_start", error);
    }
    return true;
}

static bool check_real(const struct settings *settings, const struct sim_setup *setup,
                       struct error *error)
{
    const char *unused = first_chosen(settings, WORDS("sim.length", "sim.density", "sim.radius"));
    if (unused) {
        error_set(error, "in a real trap this follows from the electrodes, sim.particles and "
                         "sim.rms_radius; sim.trap = no runs the ideal plasma");
        return blame(settings, unused, error);
    }
    if (setup->plasma.hot_share > 0) {
        error_set(error, "a real trap cannot have a hot tail; sim.trap = no runs the ideal plasma");
        return blame(settings, "sim.hot_share", error);
    }
    if (isnan(setup->real.particles) || isnan(setup->real.rms_radius_m)) {
        error_set(error, "a real trap needs sim.particles and sim.rms_radius too");
        return blame(settings, "sim.electrodes", error);
    }
    if (M_SQRT2 * setup->real.rms_radius_m >= setup->real.wall_radius_m) {
        error_set(error, "the plasma must be narrower than sim.wall_radius");
        return blame(settings, "sim.rms_radius", error);
    }
    return true;
}

static bool read_real(const struct settings *settings, struct sim_setup *setup, struct error *error)
{
    struct real_trap *real = &setup->real;
    *real = standard_trap;
    real->temperature_K = setup->plasma.temperature_K;
    const bool is_standard = settings_text(settings, "sim.trap");
    if (!is_standard || settings_is_chosen(settings, "sim.wall_radius"))
        real->wall_radius_m = setup->plasma.wall_radius_m;
    if (!is_standard || settings_text(settings, "sim.particles"))
        real->particles = round(settings_number(settings, "sim.particles"));
    if (!is_standard || settings_text(settings, "sim.rms_radius"))
        real->rms_radius_m = settings_number(settings, "sim.rms_radius");

    const char *text = settings_text(settings, "sim.electrodes");
    if (text && (settings_is_chosen(settings, "sim.polarity") || setup->species != SIM_NO_SPECIES))
        real->charge_sign = setup->ramp_sign;
    if (!text)
        text = setup->ramp_sign < 0 ? MIRRORED_ELECTRODES : standard_trap.electrodes;
    if (snprintf(real->electrodes, REAL_TRAP_TEXT_SIZE, "%s", text) >= REAL_TRAP_TEXT_SIZE) {
        error_set(error, "it must be shorter than %d characters", REAL_TRAP_TEXT_SIZE);
        return blame(settings, "sim.electrodes", error);
    }
    return check_real(settings, setup, error);
}

/* With no species named, only a dead time can tell whether arrivals are as even as escapes. */
static void choose_jitter(struct sim_setup *setup)
{
    if (setup->is_jitter_chosen)
        return;
    const bool is_heavy = setup->species == SIM_ANTIPROTON || setup->species == SIM_PROTON;
    const bool matters = setup->species != SIM_NO_SPECIES || setup->dead_time_s > 0;
    setup->jitter_s = matters ? sim_bounce_s(&setup->plasma, is_heavy) : 0;
}

static bool read_species(const struct settings *settings, struct sim_setup *setup,
                         struct error *error)
{
    setup->species = settings_word(settings, "sim.species");
    if (setup->species == SIM_NO_SPECIES)
        return true;
    const double sign = setup->species == SIM_POSITRON || setup->species == SIM_PROTON ? 1 : -1;
    if (settings_is_chosen(settings, "sim.polarity") && sign != setup->ramp_sign) {
        error_set(error, "%ss are held by a %s barrier", sim_species_names[setup->species],
                  sim_sign_names[sign < 0]);
        return blame(settings, "sim.polarity", error);
    }
    setup->ramp_sign = sign;
    return true;
}

static bool read_monitor(const struct settings *settings, struct sim_setup *setup,
                         struct error *error)
{
    setup->filter_s = settings_number(settings, "sim.filter");
    setup->mains_Hz = settings_number(settings, "sim.mains");
    setup->hum_V = settings_number(settings, "sim.hum");
    setup->is_hum_real = settings_word(settings, "sim.hum_is") == 1;
    setup->ramp_bits = (int)settings_number(settings, "sim.ramp_bits");
    setup->ramp_range_V = settings_number(settings, "sim.ramp_range");
    setup->ramp_centre_V = settings_number(settings, "sim.ramp_centre");
    setup->ramp_inl_steps = settings_number(settings, "sim.ramp_inl");
    setup->ramp_dnl_steps = settings_number(settings, "sim.ramp_dnl");
    if (sim_setup_is_nonlinear(setup) && setup->ramp_bits > MOST_NONLINEAR_BITS) {
        error_set(error, "a nonlinear converter can have at most %d bits", MOST_NONLINEAR_BITS);
        return blame(settings, "sim.ramp_bits", error);
    }
    return true;
}

static double number_or_infinity(const struct settings *settings, const char *key)
{
    return settings_text(settings, key) ? settings_number(settings, key) : INFINITY;
}

static bool read_detector(const struct settings *settings, struct sim_setup *setup,
                          struct error *error)
{
    setup->is_detector_known = settings_flag(settings, "sim.detector_known");
    setup->mode = settings_word(settings, "sim.mode");
    setup->scan_period_s = settings_number(settings, "sim.scan_period");
    setup->tick_period_s = settings_number(settings, "sim.tick_period");
    setup->efficiency = settings_number(settings, "sim.efficiency");
    setup->dark_rate_per_s = settings_number(settings, "sim.dark_rate");
    setup->dead_time_s = settings_number(settings, "sim.dead_time");
    setup->is_paralysable = settings_flag(settings, "sim.paralysable");
    setup->jitter_s = settings_number(settings, "sim.jitter");
    setup->is_jitter_chosen = !isnan(setup->jitter_s);
    setup->delay_s = settings_number(settings, "sim.delay");
    setup->halving_particles = number_or_infinity(settings, "sim.saturation");
    setup->photons = settings_number(settings, "sim.photons");
    setup->phosphor_decay_s = settings_number(settings, "sim.phosphor_decay");
    setup->crosstalk = settings_number(settings, "sim.crosstalk");
    setup->afterpulse = settings_number(settings, "sim.afterpulse");
    setup->afterpulse_delay_s = settings_number(settings, "sim.afterpulse_delay");
    if (setup->mode == DETECTOR_TIMESTAMPS && setup->tick_period_s > setup->scan_period_s) {
        error_set(error, "a tick cannot be longer than sim.scan_period");
        return blame(settings, "sim.tick_period", error);
    }
    if (setup->crosstalk + setup->afterpulse > MOST_FOLLOWERS) {
        error_set(error, "with sim.crosstalk it must not exceed %g, or the counts would never end",
                  MOST_FOLLOWERS);
        return blame(settings, "sim.afterpulse", error);
    }
    return true;
}

static bool read_signal(const struct settings *settings, struct sim_setup *setup,
                        struct error *error)
{
    setup->signal = settings_word(settings, "sim.signal");
    setup->signal_sign = settings_word(settings, "sim.signal_polarity") ? -1 : 1;
    setup->pulse_height_V = settings_number(settings, "sim.pulse_height");
    setup->pulse_spectrum = settings_word(settings, "sim.pulse_spectrum");
    setup->pulse_spread = settings_number(settings, "sim.pulse_spread");
    setup->pulse_decay_s = settings_number(settings, "sim.pulse_decay");
    setup->signal_noise_V = settings_number(settings, "sim.signal_noise");
    setup->baseline_drift_V_per_s = settings_number(settings, "sim.baseline_drift");
    setup->baseline_hum_V = settings_number(settings, "sim.baseline_hum");
    setup->signal_limit_V = number_or_infinity(settings, "sim.signal_limit");
    setup->signal_range_V = settings_number(settings, "sim.signal_range");
    if (setup->pulse_spectrum == SIM_SPECTRUM_NORMAL && setup->pulse_spread > WIDEST_NORMAL) {
        error_set(error, "above %g some heights would be negative; set sim.pulse_spectrum = gamma",
                  WIDEST_NORMAL);
        return blame(settings, "sim.pulse_spread", error);
    }
    return true;
}

bool sim_setup_read(const struct settings *settings, struct sim_setup *setup, struct error *error)
{
    *setup = (struct sim_setup){
        .seed = (uint64_t)settings_number(settings, "sim.seed"),
        .plasma.temperature_K = settings_number(settings, "sim.temperature"),
        .plasma.density_per_m3 = settings_number(settings, "sim.density"),
        .plasma.radius_m = settings_number(settings, "sim.radius"),
        .plasma.length_m = settings_number(settings, "sim.length"),
        .plasma.wall_radius_m = settings_number(settings, "sim.wall_radius"),
        .plasma.hot_share = settings_number(settings, "sim.hot_share"),
        .plasma.hot_factor = settings_number(settings, "sim.hot_factor"),
        .has_plasma = settings_flag(settings, "sim.plasma"),
        .burst_share = settings_number(settings, "sim.burst"),
        .is_real = settings_text(settings, "sim.trap")
                       ? settings_flag(settings, "sim.trap")
                       : settings_text(settings, "sim.electrodes") != NULL,
        .ramp_shape = settings_word(settings, "sim.ramp"),
        .ramp_sign = settings_word(settings, "sim.polarity") ? -1 : 1,
        .ramp_start_V = settings_number(settings, "sim.ramp_start"),
        .ramp_speed_V_per_s = settings_number(settings, "sim.ramp_speed"),
        .ramp_step_V = settings_number(settings, "sim.ramp_step"),
        .ramp_row_s = settings_number(settings, "sim.ramp_row"),
        .ramp_noise_V = settings_number(settings, "sim.ramp_noise"),
        .idle_s = settings_number(settings, "sim.idle"),
        .has_trigger = settings_flag(settings, "sim.trigger"),
    };
    if (!read_species(settings, setup, error) || !read_monitor(settings, setup, error) ||
        !read_detector(settings, setup, error) || !read_signal(settings, setup, error))
        return false;
    if (setup->is_real)
        return read_real(settings, setup, error);
    choose_jitter(setup);
    return check_ideal(settings, setup, error);
}

static bool check_start(const struct settings *settings, const struct sim_setup *setup,
                        struct error *error)
{
    const struct sim_landmarks landmarks = sim_setup_landmarks(setup);
    const bool is_low = setup->ramp_start_V <= landmarks.onset_V;
    if (is_low || setup->ramp_start_V > landmarks.highest_V) {
        error_set(error, "the ramp must start %s %.6g V to hold this plasma",
                  is_low == (setup->ramp_sign > 0) ? "above" : "below",
                  sim_setup_ramp_V(setup, is_low ? landmarks.onset_V : landmarks.highest_V));
        return blame(settings, "sim.ramp_start", error);
    }
    return true;
}

bool sim_setup_solve(const struct settings *settings, trap_solver *solve, struct sim_setup *setup,
                     struct error *error)
{
    if (!setup->is_real)
        return true;
    if (!solve(&setup->real, &setup->solved, error))
        return blame(settings,
                     settings_text(settings, "sim.electrodes") ? "sim.electrodes" : "sim.trap",
                     error);
    setup->plasma.length_m = setup->solved.length_m;
    setup->ramp_sign = setup->solved.ramp_sign;
    setup->ramp_floor_V = solved_floor_V(&setup->solved);
    setup->ramp_start_V = setup->ramp_sign * setup->ramp_start_V - setup->ramp_floor_V;
    choose_jitter(setup);
    return check_start(settings, setup, error);
}

struct sim_landmarks sim_setup_landmarks(const struct sim_setup *setup)
{
    const struct sim_plasma *plasma = &setup->plasma;
    const struct solved_trap *solved = &setup->solved;
    if (!setup->is_real)
        return (struct sim_landmarks){sim_onset_V(plasma),
                                      sim_centre_V(plasma) + 3 * sim_thermal_V(plasma), INFINITY,
                                      sim_thermal_V(plasma), sim_particle_count(plasma)};
    assert(solved->ramp_sign != 0);
    return (struct sim_landmarks){solved_barrier_V(solved, 0),
                                  solved_barrier_V(solved, 0.015 * sim_cylinder_count(plasma)),
                                  solved->ramp_sign * solved->farthest_V - setup->ramp_floor_V,
                                  solved_e_fold_V(solved), setup->real.particles};
}

struct sim_shots *sim_setup_shots(const struct sim_setup *setup)
{
    return setup->is_real ? sim_shots_in_trap(&setup->solved, setup->real.particles)
                          : sim_shots_new(&setup->plasma);
}

double sim_setup_pulse_decay_s(const struct sim_setup *setup)
{
    return isnan(setup->pulse_decay_s) ? 2 * setup->scan_period_s : setup->pulse_decay_s;
}

double sim_setup_latency_s(const struct sim_setup *setup)
{
    double tail_s = setup->phosphor_decay_s;
    if (setup->afterpulse > 0)
        tail_s += setup->afterpulse_delay_s;
    if (setup->mode == DETECTOR_ANALOG && setup->signal == SIM_SIGNAL_CHARGE &&
        !isnan(setup->pulse_decay_s))
        tail_s += setup->pulse_decay_s;
    return fmax(0, setup->delay_s) + setup->jitter_s + TAIL_TIME_CONSTANTS * tail_s;
}
