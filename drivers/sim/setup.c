#include "drivers/sim/setup.h"

#include <math.h>

static const char *const sign_names[] = {"positive", "negative", NULL};
static const char *const signal_names[] = {"pulses", "charge", "integrated", NULL};

static const double FEWEST_PARTICLES = 10, MOST_PARTICLES = 1e10;

/* Words stand in the order of the enums that they select. */
const struct setting sim_settings[] = {
    {"sim.seed", SETTING_INTEGER, "1", "The same seed and settings give the same data.",
     DIMENSION_NONE, 0, 9e15},
    {"sim.speed", SETTING_NUMBER, "1", "Simulated seconds per second, or max.", DIMENSION_NONE,
     1e-3, 1e6, WORDS("max")},
    {"sim.block", SETTING_NUMBER, "10ms", "Simulated time that one block of data covers.",
     DIMENSION_TIME, 1e-9, 1},

    {"sim.temperature", SETTING_NUMBER, "26.6K", "True temperature of the plasma.",
     DIMENSION_TEMPERATURE, 0.01, 1e5},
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

    {"sim.ramp", SETTING_CHOICE, "demo", "Shape of the ramp. The demo slows down near the onset.",
     .words = WORDS("demo", "linear", "curved", "stepped")},
    {"sim.polarity", SETTING_CHOICE, "positive", "Sign of the barrier.", .words = sign_names},
    {"sim.ramp_start", SETTING_NUMBER, "auto", "Height of the barrier before a run.",
     DIMENSION_VOLTAGE, 1e-3, 1e6, WORDS("auto")},
    {"sim.ramp_speed", SETTING_NUMBER, "10V/s", "Speed at the onset, for all ramps but the demo.",
     DIMENSION_SPEED, 1e-3, 1e6},
    {"sim.ramp_step", SETTING_NUMBER, "1mV", "Height of a stepped ramp's steps.", DIMENSION_VOLTAGE,
     1e-6, 1},
    {"sim.ramp_noise", SETTING_NUMBER, "0.3mV", "Noise on each sample of the ramp, rms.",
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

static bool check(const struct settings *settings, const struct sim_setup *setup,
                  struct error *error)
{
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
    if (setup->mode == DETECTOR_TIMESTAMPS && setup->tick_period_s > setup->scan_period_s) {
        error_set(error, "a tick cannot be longer than sim.scan_period");
        return blame(settings, "sim.tick_period", error);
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
    /* Dead time alone can tell whether arrivals are as evenly spaced as escapes. */
    if (isnan(setup->jitter_s))
        setup->jitter_s = setup->dead_time_s > 0 ? sim_electron_bounce_s(&setup->plasma) : 0;
    return check(settings, setup, error);
}

static void add_number(json_t *known, const char *key, double value, const char *unit)
{
    json_object_set_new(known, key, json_sprintf("%.12g%s", value, unit));
}

json_t *sim_setup_known_settings(const struct sim_setup *setup)
{
    json_t *known = json_object();
    add_number(known, "plasma.length", setup->plasma.length_m * 1e2, "cm");
    add_number(known, "plasma.radius", setup->plasma.radius_m * 1e3, "mm");
    add_number(known, "plasma.wall_radius", setup->plasma.wall_radius_m * 1e3, "mm");
    add_number(known, "plasma.density", setup->plasma.density_per_m3 * 1e-6, "/cm3");
    json_object_set_new(known, "plasma.ideal", json_string("yes"));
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
