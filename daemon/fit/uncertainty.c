#include "daemon/fit/uncertainty.h"

#include <math.h>

bool widen_interval(const struct tpar_setup *options,
                    double (*refit)(const void *context, const struct tpar_setup *options),
                    const void *context, struct tpar_temperature *temperature)
{
    struct tpar_setup varied = *options;
    varied.method = TPAR_METHOD_FAST;
    const struct {
        double *value, share;
    } inputs[] = {{&varied.length_m, options->length_uncertainty},
                  {&varied.efficiency, options->efficiency_uncertainty},
                  {&varied.particles, options->particles_uncertainty}};

    double variance = 0;
    for (size_t i = 0; i < sizeof inputs / sizeof inputs[0]; i++) {
        const double stated = *inputs[i].value, share = inputs[i].share;
        if (stated == 0 || share == 0)
            continue;
        *inputs[i].value = stated * (1 + share);
        const double above_K = refit(context, &varied);
        *inputs[i].value = stated / (1 + share);
        const double below_K = refit(context, &varied);
        *inputs[i].value = stated;
        if (isnan(above_K) && isnan(below_K))
            return false;
        variance += isnan(above_K) || isnan(below_K)
                        ? pow(log(fmax(above_K, below_K) / temperature->value_K), 2)
                        : pow(log(above_K / below_K) / 2, 2);
    }
    if (variance > 0)
        temperature_widen(temperature, variance);
    return true;
}

void temperature_widen(struct tpar_temperature *temperature, double variance)
{
    struct tpar_temperature *t = temperature;
    t->low_K = t->value_K * exp(-sqrt(pow(log(t->low_K / t->value_K), 2) + variance));
    t->high_K = t->value_K * exp(sqrt(pow(log(t->high_K / t->value_K), 2) + variance));
}
