#include "daemon/analysis/options.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/detector.h"
#include "daemon/analysis/electrodes.h"
#include "daemon/analysis/text_table.h"
#include "daemon/analysis/width.h"
#include "daemon/analysis/window_settings.h"
#include "daemon/fit/constants.h"
#include "daemon/fit/trap/profile.h"
#include "proto/memory.h"

#define PROTON_MASS_KG 1.67262192369e-27

enum {
    MODEL_AUTO = TPAR_MODEL_TRAP + 1 /* The last word of fit.model. */
};

/* libtpar takes zero for unknown. */
static double number_or_zero(const struct settings *settings, const char *key)
{
    const double value = settings_number(settings, key);
    return isnan(value) ? 0 : value;
}

static void choose_background(const struct settings *settings, struct tpar_setup *options)
{
    const double dark_rate_per_s = settings_number(settings, "detector.dark_rate");
    const int word = settings_word(settings, "detector.background");
    if (!isnan(dark_rate_per_s)) {
        options->background_mode = TPAR_BACKGROUND_PER_SECOND;
        options->background = dark_rate_per_s;
    } else if (word < 0) {
        options->background_mode = TPAR_BACKGROUND_PER_VOLT;
        options->background = settings_number(settings, "detector.background");
    } else {
        options->background_mode = (enum tpar_background)word;
    }
}

/* Pulses below the threshold are as lost as particles that give none. */
static void apply_pulse_share(const struct settings *settings, struct tpar_setup *options)
{
    const double share = settings_number(settings, "detector.pulse_share");
    if (isnan(share)) {
        options->free_amplitude = true;
        return;
    }
    const double uncertainty = settings_number(settings, "detector.pulse_share_uncertainty");
    options->efficiency *= share;
    options->efficiency_uncertainty =
        fmin(hypot(options->efficiency_uncertainty, uncertainty), 0.5);
}

/* The first is for none, and the rest are in the order of the words of plasma.species. */
static const struct species {
    double mass_kg, charge_sign;
} all_species[] = {{0, 0},
                   {ELECTRON_MASS_KG, -1},
                   {ELECTRON_MASS_KG, 1},
                   {PROTON_MASS_KG, -1},
                   {PROTON_MASS_KG, 1}};

static struct species species_of(const struct settings *settings)
{
    return all_species[settings_word(settings, "plasma.species") + 1];
}

double options_charge_sign(const struct settings *settings)
{
    return species_of(settings).charge_sign;
}

/* libtpar's refusal, if there is one, as the fault of a setting. */
static bool accept(const char *why, const struct settings *settings, const char *key,
                   struct error *error)
{
    if (!why)
        return true;
    error_set(error, "%s", why);
    settings_blame(settings, key, error);
    return false;
}

/* Other models do not mind bad electrodes, unless the barrier follows from them. */
static bool fill_electrodes(const struct settings *settings, struct tpar_setup *options,
                            struct error *error)
{
    const char *text = settings_text(settings, "barrier.electrodes");
    if (!text)
        return true;
    struct stack stack;
    struct error cause;
    const char *why = electrodes_parse(text, &stack, &cause)
                          ? tpar_setup_set_table(options, "electrodes", (const double *)stack.each,
                                                 4 * stack.count)
                          : cause.message;
    return options->model != TPAR_MODEL_TRAP || accept(why, settings, "barrier.electrodes", error);
}

static const char *radius_key(const struct settings *settings)
{
    const char *key = width_key(settings, options_model(settings) == TPAR_MODEL_TRAP);
    return key ? key : "plasma.radius";
}

static double width_or_zero(const struct settings *settings, const char *key)
{
    return strcmp(radius_key(settings), key) == 0 ? number_or_zero(settings, key) : 0;
}

static bool is_assumed(const struct settings *settings, const char *key)
{
    return settings_source(settings, key) == SET_BY_DEFAULT;
}

static bool fill_profile(const struct settings *settings, struct tpar_setup *options,
                         struct error *error)
{
    const char *text = settings_text(settings, "plasma.radial_profile");
    if (!text || !strstr(radius_key(settings), "profile"))
        return true;
    struct text_table table;
    struct error cause;
    const char *why = cause.message;
    if (text_table_parse(text, &table, &cause)) {
        double *rows = memory_new(2 * table.count, sizeof(double));
        for (size_t i = 0; i < table.count; i++) {
            rows[2 * i] = table.x[i];
            rows[2 * i + 1] = table.y[i];
        }
        why = tpar_setup_set_table(options, "radial_profile", rows, 2 * table.count);
        free(rows);
    }
    text_table_free(&table);
    return accept(why, settings, radius_key(settings), error);
}

/* Other models take a uniform disc of the same rms radius. */
static void choose_disc(struct tpar_setup *options)
{
    const double rms_radius_m = options->profile.count > 0 ? profile_rms_radius_m(&options->profile)
                                                           : options->rms_radius_m;
    if (options->model != TPAR_MODEL_TRAP && rms_radius_m > 0)
        options->plasma_radius_m = M_SQRT2 * rms_radius_m;
}

enum tpar_model options_model(const struct settings *settings)
{
    const int named = settings_word(settings, "fit.model");
    if (named != MODEL_AUTO)
        return (enum tpar_model)named;
    const bool is_described = width_key(settings, true) &&
                              settings_text(settings, "barrier.electrodes") &&
                              settings_text(settings, "plasma.particles");
    const bool is_ruled_out = settings_flag(settings, "fit.four_parameter") ||
                              settings_flag(settings, "plasma.ideal") ||
                              settings_word(settings, "fit.method") != TPAR_METHOD_FAST;
    return is_described && !is_ruled_out ? TPAR_MODEL_TRAP : TPAR_MODEL_BECK;
}

json_t *options_settings_to_store(const struct settings *settings)
{
    json_t *values = settings_to_json(settings);
    const enum tpar_model model = options_model(settings);
    json_object_set_new(values, "fit.model", json_string(tpar_model_name(model)));
    width_drop_others(settings, model == TPAR_MODEL_TRAP, values);
    window_settings_drop_others(settings, values);
    if (model == TPAR_MODEL_TRAP && is_assumed(settings, "plasma.wall_radius"))
        json_object_del(values, "plasma.wall_radius");
    if (is_assumed(settings, "detector.efficiency"))
        json_object_del(values, "detector.efficiency");
    /* The two are one to the trap model, and so a refit by another model gets the well's depth. */
    if (model == TPAR_MODEL_TRAP &&
        strcmp(settings_text(settings, "barrier.source"), "monitor") == 0)
        json_object_set_new(values, "barrier.source", json_string("electrodes"));
    return values;
}

static bool check(const struct settings *settings, const struct tpar_setup *options,
                  struct error *error)
{
    const struct radial_profile *profile = &options->profile;
    const char *wall = settings_text(settings, "plasma.wall_radius");
    struct error cause;
    if (profile->count > 0 && profile->radius_m[profile->count - 1] > options->wall_radius_m) {
        error_set(&cause,
                  "the profile reaches to %.3g m, beyond the wall at %s; name the radius's unit, "
                  "as in radius_mm, and divide by the image's magnification",
                  profile->radius_m[profile->count - 1], wall);
        return accept(cause.message, settings, radius_key(settings), error);
    }
    if (fmax(options->plasma_radius_m, M_SQRT2 * options->rms_radius_m) >= options->wall_radius_m) {
        error_set(&cause, "the plasma radius must be smaller than the wall radius, %s", wall);
        return accept(cause.message, settings, radius_key(settings), error);
    }

    if (setup_check_detector(options))
        return FAIL(error, "%s", setup_check_detector(options));

    /* What is left to contradict is the model, or else the particle number. */
    struct tpar_setup plain = *options;
    plain.model = TPAR_MODEL_BECK;
    const bool is_of_model = options->model == TPAR_MODEL_TRAP || !tpar_setup_check(&plain);
    return accept(tpar_setup_check(options), settings,
                  is_of_model ? "fit.model" : "plasma.particles", error);
}

bool options_from_settings(const struct settings *settings, struct tpar_setup *options,
                           struct error *error)
{
    *options = (struct tpar_setup){
        .model = options_model(settings),
        .method = (enum tpar_method)settings_word(settings, "fit.method"),
        .free_amplitude = settings_word(settings, "fit.amplitude") == 1,
        .four_parameter = settings_flag(settings, "fit.four_parameter"),
        .length_m = number_or_zero(settings, "plasma.length"),
        .wall_radius_m = number_or_zero(settings, "plasma.wall_radius"),
        .assumes_wall = is_assumed(settings, "plasma.wall_radius"),
        .assumes_efficiency = is_assumed(settings, "detector.efficiency"),
        .plasma_radius_m = width_or_zero(settings, "plasma.radius"),
        .rms_radius_m = width_or_zero(settings, "plasma.rms_radius"),
        .density_per_m3 = number_or_zero(settings, "plasma.density"),
        .particles = number_or_zero(settings, "plasma.particles"),
        .efficiency = number_or_zero(settings, "detector.efficiency"),
        .dead_time_s = number_or_zero(settings, "detector.dead_time"),
        .is_paralysable = settings_flag(settings, "detector.paralysable"),
        .counts_per_particle = number_or_zero(settings, "detector.counts_per_particle"),
        .fano_factor = number_or_zero(settings, "detector.fano_factor"),
        .response_time_s = number_or_zero(settings, "detector.response_time"),
        .response_time_uncertainty = number_or_zero(settings, "detector.response_time_uncertainty"),
        .halving_particles = number_or_zero(settings, "detector.saturation"),
        .bounce_time_s = number_or_zero(settings, "plasma.bounce_time"),
        .has_bounce_time = settings_word(settings, "plasma.bounce_time") < 0,
        .ramp_speed_V_per_s = number_or_zero(settings, "ramp.speed"),
        .line_factor = number_or_zero(settings, "fit.line_factor"),
        .mass_kg = species_of(settings).mass_kg,
        .charge_sign = options_charge_sign(settings),
        .collision_rate_per_s = number_or_zero(settings, "plasma.collision_rate"),
        .length_uncertainty = number_or_zero(settings, "plasma.length_uncertainty"),
        .efficiency_uncertainty = number_or_zero(settings, "detector.efficiency_uncertainty"),
        .particles_uncertainty = number_or_zero(settings, "plasma.particles_uncertainty"),
        .radius_uncertainty = number_or_zero(settings, "plasma.radius_uncertainty"),
        .gain_uncertainty = number_or_zero(settings, "barrier.gain_uncertainty"),
        .initial_voltage_V = number_or_zero(settings, "ramp.initial_voltage"),
        .has_initial_voltage = settings_text(settings, "ramp.initial_voltage"),
        .expects_charge_flow = settings_word(settings, "detector.signal") == SIGNAL_CHARGE,
        .ideal = settings_flag(settings, "plasma.ideal"),
    };
    choose_background(settings, options);
    apply_pulse_share(settings, options);
    if (!window_settings_read(settings, options, error) ||
        !fill_electrodes(settings, options, error) || !fill_profile(settings, options, error))
        return false;
    choose_disc(options);
    return check(settings, options, error);
}

enum tpar_polarity options_polarity(const struct settings *settings)
{
    return (enum tpar_polarity)settings_word(settings, "ramp.polarity");
}
