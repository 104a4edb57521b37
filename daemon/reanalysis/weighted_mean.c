#include "daemon/reanalysis/weighted_mean.h"

#include <math.h>

#include "daemon/analysis/report.h"
#include "daemon/fit/goodness.h"
#include "proto/settings.h"

/* In ln T. */
struct estimate {
    double value, own_variance, common_error;
};

static double interval_end_K(const json_t *result, size_t end)
{
    return json_number_value(json_array_get(json_object_get(result, "interval_K"), end));
}

bool result_has_temperature(const json_t *result)
{
    return json_number_value(json_object_get(result, "temperature_K")) > 0 &&
           interval_end_K(result, 0) > 0 && interval_end_K(result, 1) > interval_end_K(result, 0);
}

static struct estimate estimate_of(const json_t *result)
{
    const double variance = pow(log(interval_end_K(result, 1) / interval_end_K(result, 0)) / 2, 2);
    double own_variance = 0;
    for (const char *const *key = WORDS("counting_error", "clusters_error", "ramp_error"); *key;
         key++)
        own_variance += pow(json_number_value(json_object_get(result, *key)), 2);
    if (!json_is_number(json_object_get(result, "counting_error")))
        own_variance = variance;
    return (struct estimate){log(json_number_value(json_object_get(result, "temperature_K"))),
                             own_variance, sqrt(fmax(variance - own_variance, 0))};
}

static double agreement_p_value(const json_t *results, double mean)
{
    const size_t count = json_array_size(results);
    double chi_squared = 0;
    for (size_t i = 0; i < count; i++) {
        const struct estimate estimate = estimate_of(json_array_get(results, i));
        chi_squared += pow(estimate.value - mean, 2) / estimate.own_variance;
    }
    return count > 1 ? chi_squared_tail(chi_squared, (double)count - 1) : NAN;
}

static void pass_on_warnings(const json_t *result, json_t *mean)
{
    size_t index;
    const json_t *name;
    json_array_foreach (json_object_get(result, "warnings"), index, name)
        if (json_is_string(name))
            report_add_warning(mean, json_string_value(name));
}

json_t *weighted_mean(const json_t *results)
{
    double weight = 0, value = 0, common_error = 0;
    size_t index;
    const json_t *result;
    json_array_foreach (results, index, result) {
        const struct estimate estimate = estimate_of(result);
        weight += 1 / estimate.own_variance;
        value += estimate.value / estimate.own_variance;
        common_error += estimate.common_error / estimate.own_variance;
    }
    value /= weight;
    const double error = hypot(1 / sqrt(weight), common_error / weight);
    const double p_value = agreement_p_value(results, value);

    json_t *mean = json_pack("{ss so? s[o?o?] so? s[] sb}", "status", "ok", "temperature_K",
                             json_real(exp(value)), "interval_K", json_real(exp(value - error)),
                             json_real(exp(value + error)), "p_value", json_real(p_value),
                             "warnings", "doubtful", false);
    if (p_value < FALSE_ALARM_CHANCE)
        report_add_warning(mean, tpar_warning_name(TPAR_RUNS_DIFFER));
    json_array_foreach (results, index, result)
        pass_on_warnings(result, mean);
    return mean;
}
