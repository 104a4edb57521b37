/* The first interface, with its open structures, on top of set-ups and results. */
#include "daemon/fit/measure.h"
#include "daemon/fit/names.h"

enum {
    WARNING_BITS = 32
};

void tpar_options_init(struct tpar_options *options)
{
    const struct tpar_setup defaults = setup_defaults();
    *options = (struct tpar_options){.wall_radius_m = defaults.wall_radius_m,
                                     .efficiency = defaults.efficiency,
                                     .line_factor = defaults.line_factor};
}

#define SAME(field) .field = from->field

static struct tpar_setup setup_of(const struct tpar_options *from)
{
    return (struct tpar_setup){SAME(model),
                               SAME(method),
                               SAME(background_mode),
                               SAME(free_amplitude),
                               SAME(four_parameter),
                               SAME(ideal),
                               SAME(length_m),
                               SAME(wall_radius_m),
                               SAME(plasma_radius_m),
                               SAME(density_per_m3),
                               SAME(particles),
                               SAME(efficiency),
                               SAME(dead_time_s),
                               SAME(background),
                               SAME(ramp_speed_V_per_s),
                               SAME(window_share),
                               SAME(window_counts),
                               SAME(line_factor),
                               SAME(mass_kg),
                               SAME(collision_rate_per_s),
                               SAME(length_uncertainty),
                               SAME(efficiency_uncertainty),
                               SAME(particles_uncertainty)};
}

static struct tpar_result result_of(const struct fit_result *from)
{
    return (struct tpar_result){.warnings = (uint32_t)from->warnings,
                                SAME(status),
                                SAME(temperature),
                                SAME(counts_used),
                                SAME(p_value),
                                SAME(shot_noise_floor),
                                SAME(centre_V),
                                SAME(window_high_V),
                                SAME(window_low_V),
                                SAME(cylinder_counts),
                                SAME(background_per_V),
                                SAME(density_per_m3),
                                SAME(plasma_radius_m),
                                SAME(length_m),
                                SAME(beck),
                                SAME(line),
                                SAME(free_amplitude),
                                SAME(density_low_per_m3),
                                SAME(density_high_per_m3),
                                SAME(doubtful)};
}

const char *tpar_options_check(const struct tpar_options *options)
{
    for (size_t i = 0; i < sizeof options->reserved / sizeof *options->reserved; i++)
        if (options->reserved[i] != 0)
            return "a reserved field is not zero; start from tpar_options_init";
    if (options->model > TPAR_MODEL_FEEDBACK || options->method > TPAR_METHOD_REFERENCE ||
        options->background_mode > TPAR_BACKGROUND_PER_SECOND)
        return "the model, method or background mode is unknown";
    const struct tpar_setup setup = setup_of(options);
    return tpar_setup_check(&setup);
}

/* For options that are refused, a set-up that is refused too. */
static struct tpar_setup checked_setup(const struct tpar_options *options)
{
    return tpar_options_check(options) ? (struct tpar_setup){.ideal = options->ideal}
                                       : setup_of(options);
}

void tpar_measure(const struct tpar_record *record, const struct tpar_options *options,
                  struct tpar_result *result, struct tpar_curve *curve)
{
    const struct tpar_setup setup = checked_setup(options);
    struct fit_result whole;
    measure_once(record, &setup, &whole, curve);
    *result = result_of(&whole);
}

void tpar_measure_jointly(const struct tpar_record *const *records, size_t record_count,
                          const struct tpar_options *options, struct tpar_result *result)
{
    const struct tpar_setup setup = checked_setup(options);
    struct fit_result whole;
    measure_jointly(records, record_count, &setup, &whole);
    *result = result_of(&whole);
}

const char *tpar_warning_name(enum tpar_warning warning)
{
    return (unsigned)warning < WARNING_BITS ? warning_name(warning) : NULL;
}

const char *tpar_warning_advice(enum tpar_warning warning)
{
    return tpar_warning_name(warning) ? tpar_advice(tpar_warning_name(warning)) : NULL;
}

bool tpar_warning_is_about_setup(enum tpar_warning warning)
{
    return tpar_warning_name(warning) && warning_is_about_setup(warning);
}
