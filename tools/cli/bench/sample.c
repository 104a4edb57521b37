#include "tools/cli/bench/sample.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/fit/constants.h"
#include "drivers/sim/shot.h"
#include "proto/memory.h"

bool sample_make(double window_counts, uint64_t shot, struct sample *sample)
{
    struct sim_plasma plasma = sim_paper_plasma(1);
    if (window_counts > 1e5) { /* The paper's would be narrower than a Debye length. */
        plasma.length_m *= 10;
        plasma.radius_m *= 3;
    }
    plasma.temperature_K = 4 * window_counts / sim_cylinder_count(&plasma);
    const size_t count = window_counts + 12 * sqrt(window_counts) + 50;
    double *escape_V = memory_new(count, sizeof *escape_V);
    sim_first_escapes(&plasma, 1, shot, escape_V, count);
    const char *why;
    *sample = (struct sample){
        .record = tpar_record_from_voltages(escape_V, count, TPAR_POLARITY_POSITIVE, &why)};
    free(escape_V);
    if (!sample->record)
        memory_exhausted();

    sample->options = setup_defaults();
    sample->options.length_m = plasma.length_m;
    sample->options.density_per_m3 = plasma.density_per_m3;
    sample->options.plasma_radius_m = plasma.radius_m;
    sample->options.background_mode = TPAR_BACKGROUND_PER_VOLT;
    struct fit_result result;
    measure(sample->record, &sample->options, MEASURE_FINAL, &sample->measurement, &result);
    return result.status == TPAR_OK;
}

struct problem sample_problem(const struct sample *sample)
{
    return window_problem(&sample->measurement.task, &sample->measurement.window);
}

struct parameters sample_guess(const struct sample *sample)
{
    const struct problem problem = sample_problem(sample);
    struct parameters guess = {NAN};
    problem_guess(&problem, 0, 0, &guess);
    return guess;
}

double sample_fit_K(const struct sample *sample, struct tpar_temperature *interval)
{
    const struct problem problem = sample_problem(sample);
    struct fit fit = {sample_guess(sample)};
    if (!optimise(&problem, &fit) || (interval && !fit_temperature(&problem, &fit, interval)))
        return NAN;
    return fit.parameters.thermal_V / VOLTS_PER_KELVIN;
}
