#include "drivers/sim/setup.h"

#include <assert.h>
#include <math.h>

static const char *const sign_names[] = {"positive", "negative", NULL};
static const char *const signal_names[] = {"pulses", "charge", "integrated", NULL};

static const double FEWEST_PARTICLES = 10, MOST_PARTICLES = 1e10;

/* What sim.trap = yes takes unless it is given: a plasma of 18 mm and 1e8/cm3 at 26.6 K. */
static const struct real_trap standard_trap = {"0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp",
                                               .wall_radius_m = 22.275e-3, .particles = 2.6e6,
                                               .rms_radius_m = 0.5833e-3};
static const char MIRRORED_ELECTRODES[] = "0mm 20mm -40V, 20mm 40mm 0V, 40mm 60mm ramp";

/* Words stand in the order of the enums that they select. */
const struct setting sim_settings[] = {
    {"sim.seed", SETTING_INTEGER, "1", "The same seed and settings give the same data.",
     DIMENSION_NONE, 0, 9e15},
    {"sim.speed", SETTING_NUMBER, "1", "Simulated seconds per second, or max.", DIMENSION_NONE,
     1e-3, 1e6, WORDS("max")},
    {"sim.block", SETTING_NUMBER, "10ms", "Simulated time that one block of data covers.",
     DIMENSION_TIME, 1e-9, 1},

    {"sim.temperature", SETTING_NUMBER, "26.6K",
     "True temperature of the plasma; in a real trap, at the onset.", DIMENSION_TEMPERATURE, 0.01,
     1e5},
    {"sim.density", SETTING_NUMBER, "1e8/cm3", "True density.", DIMENSION_DENSITY, 1e6, 1e20},
    {"sim.radius", SETTING_NUMBER, "1mm", "True radius.", DIMENSION_LENGTH, 1e-6, 1},
    {"sim.length", SETTING_NUMBER, "1cm", "True length.", DIMENSION_LENGTH, 1e-4, 10},
    {"sim.wall_radius", SETTING_NUMBER, "20mm", "Inner radius of the electrodes.", DIMENSION_LENGTH,
     1e-4, 1},
    {"sim.plasma", SETTING_FLAG, "yes", "Whether there is a plasma in the trap."},
    {"sim.hot_share", SETTING_NUMBER, "0", "Share of the particles that form a hot tail.",
     DIMENSION_NONE, 0, 1},
    {"sim.hot_factor", SETTING_NUMBER, "5", "Temperature of the hot tail over that of the rest.",
     DIMENSION_NONE, 1, 100},
    {"sim.burst", SETTING_NUMBER, "0",
     "Share of a Debye cylinder that leaves in a diocotron burst, once 0.1 has gone.",
     DIMENSION_NONE, 0, 100},

    {"sim.trap", SETTING_FLAG, NULL,
     "yes runs a real trap, the standard one but for what is given; no runs the ideal plasma."},
    {"sim.electrodes", SETTING_TEXT, NULL, "Those of a real trap, written as barrier.electrodes."},
    {"sim.particles", SETTING_NUMBER, NULL, "True number of particles in a real trap.",
     DIMENSION_NONE, 10, 1e10},
    {"sim.rms_radius", SETTING_NUMBER, NULL, "True rms radius in a real trap.", DIMENSION_LENGTH,
     1e-6, 1},

    {"sim.ramp", SETTING_CHOICE, "demo", "Shape of the ramp. The demo slows down near the onset.",
     .words = WORDS("demo", "linear", "curved", "stepped")},
    {"sim.polarity", SETTING_CHOICE, "positive", "Sign of the barrier, and so of the particles.",
     .words = sign_names},
    {"sim.ramp_start", SETTING_NUMBER, "auto",
     "Height of the barrier before a run; in a real trap, the ramp's voltage with its sign.",
     DIMENSION_VOLTAGE, -1e6, 1e6, WORDS("auto")},
    {"sim.ramp_speed", SETTING_NUMBER, "10V/s", "Speed at the onset, for all ramps but the demo.",
     DIMENSION_SPEED, 1e-3, 1e6},
    {"sim.ramp_step", SETTING_NUMBER, "1mV", "Height of a stepped ramp's steps.", DIMENSION_VOLTAGE,
     1e-6, 1},
    {"sim.ramp_noise", SETTING_NUMBER, "0.3mV",
     "Noise on each sample of the ramp, rms; in a real trap, for each 10 V of range.",
     DIMENSION_VOLTAGE, 0, 1},
    {"sim.idle", SETTING_NUMBER, "0.5s", "Time at the full barrier before each run.",
     DIMENSION_TIME, 0, 1e6},
    {"sim.trigger", SETTING_FLAG, "no", "Whether a trigger marks the start of each ramp."},

    {"sim.mode", SETTING_CHOICE, "timestamps", "How the detector is read.",
     .words = detector_mode_names},
    {"sim.scan_period", SETTING_NUMBER, "10us", "Time between samples.", DIMENSION_TIME, 1e-9,
     1e-2},
    {"sim.tick_period", SETTING_NUMBER, "12.5ns", "Period of the timestamp clock.", DIMENSION_TIME,
     1e-11, 1e-3},
    {"sim.efficiency", SETTING_NUMBER, "1", "Share of escaping particles that give a count.",
     DIMENSION_NONE, 1e-4, 1},
    {"sim.dark_rate", SETTING_NUMBER, "0", "Background counts per second.", DIMENSION_RATE, 0, 1e8},
    {"sim.dead_time", SETTING_NUMBER, "0", "Time after each count in which no other is seen.",
     DIMENSION_TIME, 0, 1e-2},
    {"sim.jitter", SETTING_NUMBER, "auto",
     "Longest random delay of an arrival; auto is an electron's bounce period, given a dead time.",
     DIMENSION_TIME, 0, 1e-3, WORDS("auto")},

    {"sim.signal", SETTING_CHOICE, "pulses", "What an analog signal holds.", .words = signal_names},
    {"sim.signal_polarity", SETTING_CHOICE, "positive", "Direction in which an analog signal goes.",
     .words = sign_names},
    {"sim.pulse_height", SETTING_NUMBER, "auto", "What one count adds to an analog signal.",
     DIMENSION_VOLTAGE, 1e-12, 10, WORDS("auto")},
    {"sim.pulse_decay", SETTING_NUMBER, "auto", "Time constant of a pulse; auto is two samples.",
     DIMENSION_TIME, 1e-10, 1, WORDS("auto")},
    {"sim.signal_noise", SETTING_NUMBER, "2mV", "Noise on each analog sample, rms.",
     DIMENSION_VOLTAGE, 0, 1},
    {NULL},
};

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
    if (text && settings_is_chosen(settings, "sim.polarity"))
        real->charge_sign = setup->ramp_sign;
    if (!text)
        text = setup->ramp_sign < 0 ? MIRRORED_ELECTRODES : standard_trap.electrodes;
    if (snprintf(real->electrodes, REAL_TRAP_TEXT_SIZE, "%s", text) >= REAL_TRAP_TEXT_SIZE) {
        error_set(error, "it must be shorter than %d characters", REAL_TRAP_TEXT_SIZE);
        return blame(settings, "sim.electrodes", error);
    }
    return check_real(settings, setup, error);
}

/* Dead time alone can tell whether arrivals are as evenly spaced as escapes. */
static void choose_jitter(struct sim_setup *setup)
{
    if (isnan(setup->jitter_s))
        setup->jitter_s = setup->dead_time_s > 0 ? sim_electron_bounce_s(&setup->plasma) : 0;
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
        .ramp_noise_V = settings_number(settings, "sim.ramp_noise"),
        .idle_s = settings_number(settings, "sim.idle"),
        .has_trigger = settings_flag(settings, "sim.trigger"),
        .mode = settings_word(settings, "sim.mode"),
        .scan_period_s = settings_number(settings, "sim.scan_period"),
        .tick_period_s = settings_number(settings, "sim.tick_period"),
        .efficiency = settings_number(settings, "sim.efficiency"),
        .dark_rate_per_s = settings_number(settings, "sim.dark_rate"),
        .dead_time_s = settings_number(settings, "sim.dead_time"),
        .jitter_s = settings_number(settings, "sim.jitter"),
        .signal = settings_word(settings, "sim.signal"),
        .signal_sign = settings_word(settings, "sim.signal_polarity") ? -1 : 1,
        .pulse_height_V = settings_number(settings, "sim.pulse_height"),
        .pulse_decay_s = settings_number(settings, "sim.pulse_decay"),
        .signal_noise_V = settings_number(settings, "sim.signal_noise"),
    };
    if (setup->mode == DETECTOR_TIMESTAMPS && setup->tick_period_s > setup->scan_period_s) {
        error_set(error, "a tick cannot be longer than sim.scan_period");
        return blame(settings, "sim.tick_period", error);
    }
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

static void add_number(json_t *known, const char *key, double value, const char *unit)
{
    json_object_set_new(known, key, json_sprintf("%.12g%s", value, unit));
}

json_t *sim_setup_known_settings(const struct sim_setup *setup)
{
    json_t *known = json_object();
    if (setup->is_real) {
        json_object_set_new(known, "barrier.source", json_string("electrodes"));
        json_object_set_new(known, "barrier.electrodes", json_string(setup->real.electrodes));
        add_number(known, "plasma.wall_radius", setup->real.wall_radius_m * 1e3, "mm");
        add_number(known, "plasma.particles", setup->real.particles, "");
        add_number(known, "plasma.rms_radius", setup->real.rms_radius_m * 1e3, "mm");
        if (real_trap_species(&setup->real))
            json_object_set_new(known, "plasma.species",
                                json_string(real_trap_species(&setup->real)));
    } else {
        add_number(known, "plasma.length", setup->plasma.length_m * 1e2, "cm");
        add_number(known, "plasma.radius", setup->plasma.radius_m * 1e3, "mm");
        add_number(known, "plasma.wall_radius", setup->plasma.wall_radius_m * 1e3, "mm");
        add_number(known, "plasma.density", setup->plasma.density_per_m3 * 1e-6, "/cm3");
        json_object_set_new(known, "plasma.ideal", json_string("yes"));
    }
    add_number(known, "detector.efficiency", setup->efficiency, "");
    add_number(known, "detector.dead_time", setup->dead_time_s * 1e9, "ns");
    if (setup->dark_rate_per_s > 0)
        add_number(known, "detector.dark_rate", setup->dark_rate_per_s, "Hz");
    if (setup->mode != DETECTOR_ANALOG)
        return known;

    json_object_set_new(known, "detector.signal", json_string(signal_names[setup->signal]));
    json_object_set_new(known, "detector.polarity",
                        json_string(sign_names[setup->signal_sign < 0]));
    if (setup->signal == SIM_SIGNAL_PULSES && !isnan(setup->pulse_height_V))
        add_number(known, "detector.threshold", setup->pulse_height_V / 4, "V");
    return known;
}
