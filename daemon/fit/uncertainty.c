#include "daemon/fit/uncertainty.h"

#include <math.h>

#include "daemon/fit/trap/table.h"

enum input {
    LENGTH,
    EFFICIENCY,
    PARTICLES,
    RADIUS,
    GAIN,
    CLUSTERS,
    RESPONSE,
    INPUTS
};

struct refitter {
    const struct tpar_setup *options;
    double (*refit)(const void *context, const struct tpar_setup *options);
    const void *context;
};

static double refit_varied_K(const struct refitter *refitter, enum input input, double factor)
{
    double factors[INPUTS] = {1, 1, 1, 1, 1, 1, 1};
    factors[input] = factor;
    struct tpar_setup varied = *refitter->options;
    varied.method = TPAR_METHOD_FAST;
    varied.length_m *= factors[LENGTH];
    varied.efficiency *= factors[EFFICIENCY] * factors[CLUSTERS];
    varied.response_time_s *= factors[RESPONSE];
    varied.particles *= factors[PARTICLES];
    varied.plasma_radius_m *= factors[RADIUS];
    varied.gain_error = factors[GAIN] - 1;
    struct trap_table table;
    if (varied.table) {
        table_vary(varied.table, factors[PARTICLES], factors[RADIUS], &table);
        varied.table = &table;
    }
    return refitter->refit(refitter->context, &varied);
}

/* NaN if neither side gives a temperature. */
static double log_error(const struct refitter *refitter, enum input input, double share,
                        double temperature_K)
{
    const double above_K = refit_varied_K(refitter, input, 1 + share);
    const double below_K = refit_varied_K(refitter, input, 1 / (1 + share));
    return isnan(above_K) || isnan(below_K) ? fabs(log(fmax(above_K, below_K) / temperature_K))
                                            : fabs(log(above_K / below_K)) / 2;
}

bool widen_interval(const struct tpar_setup *options,
                    double (*refit)(const void *context, const struct tpar_setup *options),
                    const void *context, struct fit_result *result)
{
    const bool is_trap = options->table;
    struct error_budget *errors = &result->errors;
    const struct {
        bool is_used;
        double share, *error;
    } inputs[INPUTS] = {
        {options->length_m > 0 && !is_trap, options->length_uncertainty, &errors->length},
        {true, options->efficiency_uncertainty, &errors->efficiency},
        {options->particles > 0, options->particles_uncertainty, &errors->particles},
        {options->plasma_radius_m > 0 || is_trap, options->radius_uncertainty, &errors->radius},
        {true, options->gain_uncertainty, &errors->gain},
        {true, result->cluster_uncertainty, &errors->clusters},
        {options->response_time_s > 0, options->response_time_uncertainty, &errors->response},
    };

    struct tpar_temperature *temperature = &result->temperature;
    const struct refitter refitter = {options, refit, context};
    errors->solver = is_trap ? TABLE_ERROR : NAN;
    double variance = is_trap ? TABLE_ERROR * TABLE_ERROR : 0;
    bool has_budget = is_trap;
    for (enum input input = 0; input < INPUTS; input++)
        if (inputs[input].is_used && inputs[input].share > 0) {
            *inputs[input].error =
                log_error(&refitter, input, inputs[input].share, temperature->value_K);
            variance += pow(*inputs[input].error, 2);
            has_budget = true;
        }
    if (has_budget)
        errors->counting = log(temperature->high_K / temperature->low_K) / 2;
    if (variance > 0)
        temperature_widen(temperature, variance);
    return !isnan(variance);
}

void result_add_error(struct fit_result *result, double *entry, double error)
{
    struct tpar_temperature *temperature = &result->temperature;
    if (isnan(result->errors.counting))
        result->errors.counting = log(temperature->high_K / temperature->low_K) / 2;
    *entry = isnan(*entry) ? error : hypot(*entry, error);
    temperature_widen(temperature, error * error);
}

void temperature_widen(struct tpar_temperature *temperature, double variance)
{
    struct tpar_temperature *t = temperature;
    t->low_K = t->value_K * exp(-sqrt(pow(log(t->low_K / t->value_K), 2) + variance));
    t->high_K = t->value_K * exp(sqrt(pow(log(t->high_K / t->value_K), 2) + variance));
}
