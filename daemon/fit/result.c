#include "daemon/fit/result.h"

struct fit_result result_without_fit(enum tpar_status status)
{
    struct fit_result result = {.status = status};
    result.temperature = result.beck = result.line = result.free_amplitude = NO_TEMPERATURE;
    result.p_value = result.shot_noise_floor = result.centre_V = NAN;
    result.window_high_V = result.window_low_V = NAN;
    result.cylinder_counts = result.background_per_V = result.burst_counts = NAN;
    result.density_per_m3 = result.plasma_radius_m = result.length_m = NAN;
    result.density_low_per_m3 = result.density_high_per_m3 = NAN;
    result.counts_per_particle = result.fano_factor = NAN;
    result.errors = (struct error_budget){NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    result.collisionless = result.collisional = NO_TEMPERATURE;
    result.rms_radius_m = result.onset_V = result.expected_onset_V = NAN;
    result.initial_voltage_V = result.curve_temperatures_K[0] = result.curve_particles[0] = NAN;
    return result;
}

void result_withdraw_fit(struct fit_result *result, enum tpar_status status)
{
    const struct fit_result failed = *result;
    *result = result_without_fit(status);
    result->warnings = failed.warnings;
    if (failed.warnings & WARNING(TPAR_AMPLITUDE_MISMATCH))
        result->free_amplitude = failed.free_amplitude;
}

void result_conclude(const struct tpar_setup *options, struct fit_result *result)
{
    result->model = result->warnings & WARNING(TPAR_PROVISIONAL) ? TPAR_MODEL_BECK : options->model;
    const bool is_trap = result->model == TPAR_MODEL_TRAP;
    result->method = options->method;
    result->has_free_amplitude = options->free_amplitude || options->four_parameter ||
                                 (options->length_m == 0 && !is_trap) ||
                                 options->model == TPAR_MODEL_LINE;
    if (!options->ideal && !is_trap)
        result->warnings |= WARNING(TPAR_END_EFFECTS_IGNORED);
    if (options->assumes_wall && options->model == TPAR_MODEL_TRAP)
        result->warnings |= WARNING(TPAR_WALL_ASSUMED);
    if (options->assumes_efficiency && !result->has_free_amplitude)
        result->warnings |= WARNING(TPAR_EFFICIENCY_ASSUMED);
    result->doubtful = (result->warnings & ~SETUP_WARNINGS) != 0;
}

bool warning_is_about_setup(unsigned bit)
{
    return WARNING(bit) & SETUP_WARNINGS;
}

struct tpar_temperature temperature_scaled(struct tpar_temperature temperature, double factor)
{
    return (struct tpar_temperature){factor * temperature.value_K, factor * temperature.low_K,
                                     factor * temperature.high_K};
}
