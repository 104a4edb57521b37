/* The compiled half of minuit.py: a shot's bins, the table's likelihood, and our own fit of them.
 */
#include "tools/benchmarks/table_likelihood.h"

#include <math.h>

#include "daemon/fit/constants.h"
#include "proto/clock.h"
#include "tools/cli/bench/sample.h"

enum {
    REPEATS = 200
};

/* Minuit's callback has no context. */
static struct sample sample;

bool choose_shot(double window_counts, uint64_t shot, double start[2])
{
    tpar_record_free(sample.record);
    if (!sample_make(window_counts, shot, &sample))
        return false;
    const struct problem problem = sample_problem(&sample);
    const struct parameters guess = sample_guess(&sample);
    const struct point point = problem_point(&problem, &guess);
    start[0] = point.x[LOG_THERMAL] - log(VOLTS_PER_KELVIN);
    start[1] = point.x[LAST_U];
    return true;
}

double table_cost(uint32_t count, const double *x)
{
    (void)count;
    const struct problem problem = sample_problem(&sample);
    const struct point point = {{[LOG_THERMAL] = x[0] + log(VOLTS_PER_KELVIN), [LAST_U] = x[1]}};
    struct cost cost;
    problem_cost(&problem, &point, &cost);
    return cost.value;
}

double time_our_fit_s(struct tpar_temperature *temperature)
{
    const double start_s = clock_steady_s();
    for (int i = 0; i < REPEATS; i++)
        sample_fit_K(&sample, temperature);
    return (clock_steady_s() - start_s) / REPEATS;
}
