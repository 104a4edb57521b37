#include "drivers/sim/converter.h"

#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

enum {
    WAVES = 8 /* The smooth error has 1 to so many across the range, the shorter the weaker. */
};

struct sim_converter sim_converter_linear(double centre_V, double range_V, int bits)
{
    return (struct sim_converter){
        channel_linear(centre_V - range_V, centre_V + range_V, (INT32_C(1) << bits) - 1)};
}

void sim_converter_free(struct sim_converter *converter)
{
    free(converter->edges);
}

void sim_converter_distort(struct sim_converter *converter, double integral_steps,
                           double differential_steps, gsl_rng *random)
{
    const size_t count = (size_t)converter->channel.max_code;
    if (!converter->edges)
        converter->edges = memory_new(count, sizeof *converter->edges);
    double *edges = converter->edges;
    /* A width lies between two edges, and so has the errors of both. */
    for (size_t i = 0; i < count; i++)
        edges[i] =
            (double)i + 0.5 + gsl_ran_gaussian_ziggurat(random, differential_steps / M_SQRT2);

    double power = 0;
    for (int waves = 1; waves <= WAVES; waves++)
        power += 0.5 / (waves * waves);
    for (int waves = 1; waves <= WAVES && integral_steps > 0; waves++) {
        const double amplitude = integral_steps / (waves * sqrt(power));
        const double phase = 2 * M_PI * gsl_rng_uniform(random);
        for (size_t i = 0; i < count; i++)
            edges[i] += amplitude * sin(phase + 2 * M_PI * waves * (double)i / (double)count);
    }
    gsl_sort(edges, 1, count);
}

int32_t sim_converter_code(const struct sim_converter *converter, double volts)
{
    const struct channel *channel = &converter->channel;
    const double ideal = (volts - channel->polynomial_V[0]) / channel->polynomial_V[1];
    int32_t code = ideal < 0                   ? 0
                   : ideal > channel->max_code ? channel->max_code
                                               : (int32_t)(ideal + 0.5);
    if (!converter->edges)
        return code;
    while (code > 0 && ideal < converter->edges[code - 1])
        code--;
    while (code < channel->max_code && ideal >= converter->edges[code])
        code++;
    return code;
}
