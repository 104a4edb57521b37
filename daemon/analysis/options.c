#include "daemon/analysis/options.h"

#include <math.h>

#define ELECTRON_MASS_KG 9.1093837015e-31
#define PROTON_MASS_KG 1.67262192369e-27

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

static double mass_kg(const struct settings *settings)
{
    static const double masses_kg[] = {ELECTRON_MASS_KG, ELECTRON_MASS_KG, PROTON_MASS_KG,
                                       PROTON_MASS_KG};
    const int species = settings_word(settings, "plasma.species");
    return species < 0 ? 0 : masses_kg[species];
}

bool options_from_settings(const struct settings *settings, struct tpar_setup *options,
                           struct error *error)
{
    *options = (struct tpar_setup){
        .model = (enum tpar_model)settings_word(settings, "fit.model"),
        .method = (enum tpar_method)settings_word(settings, "fit.method"),
        .free_amplitude = settings_word(settings, "fit.amplitude") == 1,
        .four_parameter = settings_flag(settings, "fit.four_parameter"),
        .length_m = number_or_zero(settings, "plasma.length"),
        .wall_radius_m = number_or_zero(settings, "plasma.wall_radius"),
        .plasma_radius_m = number_or_zero(settings, "plasma.radius"),
        .density_per_m3 = number_or_zero(settings, "plasma.density"),
        .particles = number_or_zero(settings, "plasma.particles"),
        .efficiency = number_or_zero(settings, "detector.efficiency"),
        .dead_time_s = number_or_zero(settings, "detector.dead_time"),
        .ramp_speed_V_per_s = number_or_zero(settings, "ramp.speed"),
        .window_share = number_or_zero(settings, "fit.window"),
        .window_counts = number_or_zero(settings, "fit.counts"),
        .line_factor = number_or_zero(settings, "fit.line_factor"),
        .mass_kg = mass_kg(settings),
        .collision_rate_per_s = number_or_zero(settings, "plasma.collision_rate"),
        .length_uncertainty = number_or_zero(settings, "plasma.length_uncertainty"),
        .efficiency_uncertainty = number_or_zero(settings, "detector.efficiency_uncertainty"),
        .particles_uncertainty = number_or_zero(settings, "plasma.particles_uncertainty"),
        .ideal = settings_flag(settings, "plasma.ideal"),
    };
    choose_background(settings, options);

    if (options->plasma_radius_m >= options->wall_radius_m) {
        error_set(error, "the plasma radius must be smaller than the wall radius, %s",
                  settings_text(settings, "plasma.wall_radius"));
        settings_blame(settings, "plasma.radius", error);
        return false;
    }
    const char *why = tpar_setup_check(options);
    if (!why)
        return true;

    /* What is left to contradict is the model, or else the particle number. */
    struct tpar_setup plain = *options;
    plain.model = TPAR_MODEL_BECK;
    error_set(error, "%s", why);
    settings_blame(settings, tpar_setup_check(&plain) ? "plasma.particles" : "fit.model", error);
    return false;
}

enum tpar_polarity options_polarity(const struct settings *settings)
{
    return (enum tpar_polarity)settings_word(settings, "ramp.polarity");
}
