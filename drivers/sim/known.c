#include "drivers/sim/setup.h"

#include <math.h>

static void add_number(json_t *known, const char *key, double value, const char *unit)
{
    json_object_set_new(known, key, json_sprintf("%.12g%s", value, unit));
}

static void add_word(json_t *known, const char *key, const char *word)
{
    json_object_set_new(known, key, json_string(word));
}

static void add_time_if_any(json_t *known, const char *key, double time_s)
{
    if (time_s != 0)
        add_number(known, key, time_s * 1e6, "us");
}

static void add_plasma(json_t *known, const struct sim_setup *setup)
{
    if (setup->is_real) {
        add_word(known, "barrier.source", "electrodes");
        add_word(known, "barrier.electrodes", setup->real.electrodes);
        add_number(known, "plasma.wall_radius", setup->real.wall_radius_m * 1e3, "mm");
        add_number(known, "plasma.particles", setup->real.particles, "");
        add_number(known, "plasma.rms_radius", setup->real.rms_radius_m * 1e3, "mm");
    } else {
        add_number(known, "plasma.length", setup->plasma.length_m * 1e2, "cm");
        add_number(known, "plasma.radius", setup->plasma.radius_m * 1e3, "mm");
        add_number(known, "plasma.wall_radius", setup->plasma.wall_radius_m * 1e3, "mm");
        add_number(known, "plasma.density", setup->plasma.density_per_m3 * 1e-6, "/cm3");
        add_word(known, "plasma.ideal", "yes");
    }
    if (setup->species != SIM_NO_SPECIES)
        add_word(known, "plasma.species", sim_species_names[setup->species]);
    else if (setup->is_real && real_trap_species(&setup->real))
        add_word(known, "plasma.species", real_trap_species(&setup->real));
    if (setup->species != SIM_NO_SPECIES && setup->is_jitter_chosen)
        add_number(known, "plasma.bounce_time", setup->jitter_s * 1e6, "us");
}

static void add_detector(json_t *known, const struct sim_setup *setup)
{
    const bool is_analog = setup->mode == DETECTOR_ANALOG;
    add_number(known, "detector.efficiency", setup->efficiency, "");
    add_number(known, "detector.dead_time", setup->dead_time_s * 1e9, "ns");
    if (setup->is_paralysable)
        add_word(known, "detector.paralysable", "yes");
    /* How much of a chain a dead time or a pulse's width hides has no closed form. */
    const bool has_pulses = is_analog && setup->signal == SIM_SIGNAL_PULSES;
    const bool is_chain_whole =
        sim_setup_chain_length(setup) == 1 || (setup->dead_time_s == 0 && !has_pulses);
    if (setup->dark_rate_per_s > 0 && is_chain_whole)
        add_number(known, "detector.dark_rate",
                   setup->dark_rate_per_s * sim_setup_chain_length(setup), "Hz");
    /* A pulse that has shrunk is still one count. */
    if (isfinite(setup->halving_particles) && !has_pulses)
        add_number(known, "detector.saturation", setup->halving_particles, "");
    const bool shows_tail = is_analog && setup->signal == SIM_SIGNAL_CHARGE;
    add_time_if_any(known, "detector.response_time",
                    setup->phosphor_decay_s + (shows_tail ? sim_setup_pulse_decay_s(setup) : 0));
    add_time_if_any(known, "ramp.delay", setup->delay_s);
}

static void add_signal(json_t *known, const struct sim_setup *setup)
{
    add_word(known, "detector.signal", sim_signal_names[setup->signal]);
    add_word(known, "detector.polarity", sim_sign_names[setup->signal_sign < 0]);
    if (setup->signal == SIM_SIGNAL_PULSES && !isnan(setup->pulse_height_V))
        add_number(known, "detector.threshold", setup->pulse_height_V / 4, "V");
}

json_t *sim_setup_known_settings(const struct sim_setup *setup)
{
    json_t *known = json_object();
    add_plasma(known, setup);
    add_time_if_any(known, "barrier.filter", setup->filter_s);
    if (setup->is_detector_known)
        add_detector(known, setup);
    if (setup->mode == DETECTOR_ANALOG)
        add_signal(known, setup);
    return known;
}
