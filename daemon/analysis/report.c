#include "daemon/analysis/report.h"

#include <math.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/warnings.h"

static json_t *number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *pair(double first, double second)
{
    if (!isfinite(first) || !isfinite(second))
        return json_null();
    json_t *array = json_array();
    json_array_append_new(array, json_real(first));
    json_array_append_new(array, json_real(second));
    return array;
}

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new_nocheck(object, key, value);
}

static void put_if_known(json_t *object, const char *key, json_t *value)
{
    if (!json_is_null(value))
        put(object, key, value);
}

static json_t *warning_names(uint32_t warnings)
{
    json_t *names = json_array();
    for (enum tpar_warning warning = 0; warnings >> warning; warning++)
        if (warnings >> warning & 1)
            json_array_append_new(names, json_string_nocheck(tpar_warning_name(warning)));
    return names;
}

static void put_comparison(json_t *object, const char *value_key, const char *interval_key,
                           struct tpar_temperature temperature)
{
    put_if_known(object, value_key, number(temperature.value_K));
    put_if_known(object, interval_key, pair(temperature.low_K, temperature.high_K));
}

json_t *report_estimate(const struct tpar_result *result, const struct tpar_options *options)
{
    json_t *object = json_object();
    put(object, "status", json_string_nocheck(tpar_status_name(result->status)));
    put(object, "temperature_K", number(result->temperature.value_K));
    put(object, "interval_K", pair(result->temperature.low_K, result->temperature.high_K));
    put(object, "counts_used", json_integer(llround(result->counts_used)));
    put(object, "model", json_string_nocheck(tpar_model_name(options->model)));
    put(object, "warnings", warning_names(result->warnings));
    put(object, "doubtful", json_boolean(result->doubtful));
    put(object, "p_value", number(result->p_value));
    put(object, "shot_noise_floor", number(result->shot_noise_floor));
    return object;
}

json_t *report_result(const struct tpar_result *result, const struct tpar_options *options)
{
    const bool is_free = options->free_amplitude || options->four_parameter ||
                         options->length_m == 0 || options->model == TPAR_MODEL_LINE;
    json_t *object = report_estimate(result, options);
    put(object, "method", json_string(options->method == TPAR_METHOD_FAST ? "fast" : "reference"));
    put(object, "amplitude", json_string(is_free ? "free" : "known"));
    put_if_known(object, "window_V", pair(result->window_high_V, result->window_low_V));
    put_if_known(object, "centre_V", number(result->centre_V));
    put_if_known(object, "cylinder_counts", number(result->cylinder_counts));
    put_if_known(object, "background_per_V", number(result->background_per_V));
    put_if_known(object, "density_per_m3", number(result->density_per_m3));
    put_if_known(object, "density_interval_per_m3",
                 pair(result->density_low_per_m3, result->density_high_per_m3));
    put_if_known(object, "plasma_radius_m", number(result->plasma_radius_m));
    put_if_known(object, "length_m", number(result->length_m));
    put_comparison(object, "beck_temperature_K", "beck_interval_K", result->beck);
    put_comparison(object, "line_temperature_K", "line_interval_K", result->line);
    put_comparison(object, "free_amplitude_temperature_K", "free_amplitude_interval_K",
                   result->free_amplitude);
    return object;
}

static json_t *numbers(const double *values, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, number(values[i]));
    return array;
}

json_t *report_curve(const struct tpar_curve *curve, const struct tpar_result *result)
{
    const size_t count = curve->bin_count;
    return json_pack("{so so so so}", "edges_V", numbers(curve->edges_V, count ? count + 1 : 0),
                     "counts", numbers(curve->counts, count), "fitted",
                     numbers(curve->fitted, count), "window_V",
                     pair(result->window_high_V, result->window_low_V));
}

static bool has_name(const json_t *names, const char *name)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *each = json_string_value(json_array_get(names, i));
        if (each && strcmp(each, name) == 0)
            return true;
    }
    return false;
}

void report_add_warning(json_t *result, const char *name)
{
    json_t *warnings = json_object_get(result, "warnings");
    if (!has_name(warnings, name))
        json_array_append_new(warnings, json_string(name));
    warnings_set_doubtful(result);
}

bool report_has_warning(const json_t *result, const char *name)
{
    return has_name(json_object_get(result, "warnings"), name);
}

json_t *report_circumstances(const json_t *result)
{
    static const char *const names[] = {"gap",
                                        "interrupted",
                                        "run_too_long",
                                        "unit_assumed",
                                        "count_rate_exceeded",
                                        "time_backwards",
                                        "shot_settings_refused",
                                        "counts_without_run",
                                        "file_grew",
                                        "shot_id_unsure"};
    const json_t *warnings = json_object_get(result, "warnings");
    json_t *found = json_array();
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (has_name(warnings, names[i]))
            json_array_append_new(found, json_string(names[i]));
    if (json_integer_value(json_object_get(result, "gap_count")) > 0 && !has_name(found, "gap"))
        json_array_append_new(found, json_string("gap"));
    return found;
}
