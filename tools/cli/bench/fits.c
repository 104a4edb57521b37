/* The benchmarks of cold fits, warm refits and simulated shots. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/reference.h"
#include "drivers/sim/literal.h"
#include "drivers/sim/shot.h"
#include "proto/clock.h"
#include "tools/cli/bench/bench.h"
#include "tools/cli/bench/sample.h"

enum {
    SHOTS = 21,
    REPEATS = 200, /* Of whatever takes too little time for the clock. */
    ADDED_COUNTS = 20,
};

static const double AGREEMENT = 0.003;

static double time_cold_fit_s(const struct sample *sample, double *temperature_K)
{
    const double start_s = clock_steady_s();
    for (int i = 0; i < REPEATS; i++)
        *temperature_K = sample_fit_K(sample, NULL);
    return (clock_steady_s() - start_s) / REPEATS;
}

static bool time_cold_fits(struct sample *sample, double *ours_s, double *reference_s)
{
    double fast_K;
    *ours_s = time_cold_fit_s(sample, &fast_K);
    const double start_s = clock_steady_s();
    const struct problem problem = sample_problem(sample);
    struct parameters parameters = sample_guess(sample);
    const bool has_converged = reference_fit(&problem, &parameters);
    *reference_s = clock_steady_s() - start_s;
    return has_converged && fabs(parameters.thermal_V / VOLTS_PER_KELVIN / fast_K - 1) < AGREEMENT;
}

/* The optimiser alone, on the same bins with one more count in the last. */
static bool time_refits(struct sample *sample, double *warm_s, double *cold_s)
{
    struct window *window = &sample->measurement.window;
    window->bins.counts[window->bins.count - 1]++;
    double cold_K;
    *cold_s = time_cold_fit_s(sample, &cold_K);

    const struct problem problem = sample_problem(sample);
    struct fit fit;
    bool has_converged = true;
    const double start_s = clock_steady_s();
    for (int i = 0; i < REPEATS; i++) {
        fit.parameters = window->fit.parameters;
        has_converged &= optimise(&problem, &fit);
    }
    *warm_s = (clock_steady_s() - start_s) / REPEATS;
    return has_converged &&
           fabs(fit.parameters.thermal_V / VOLTS_PER_KELVIN / cold_K - 1) < AGREEMENT;
}

/* The record grows by a count at a time, near the window's end, where each count changes the fit.
 */
bool bench_time_estimates(struct sample *sample, double *warm_s, double *cold_s)
{
    struct tpar_record record = *sample->record;
    record.mark_count = 0.9 * sample->measurement.window.end.counts - ADDED_COUNTS;
    struct measurement warm = {0};
    struct fit_result results[2];
    double times_s[2][ADDED_COUNTS];
    measure(&record, &sample->options, MEASURE_LIVE, &warm, &results[0]);
    for (size_t i = 0; i < ADDED_COUNTS; i++) {
        record.mark_count++;
        struct measurement cold = {0};
        for (size_t side = 0; side < 2; side++) {
            const double start_s = clock_steady_s();
            measure(&record, &sample->options, MEASURE_LIVE, side ? &cold : &warm, &results[side]);
            times_s[side][i] = clock_steady_s() - start_s;
        }
    }
    *warm_s = bench_quantile(times_s[0], ADDED_COUNTS, 0.5);
    *cold_s = bench_quantile(times_s[1], ADDED_COUNTS, 0.5);
    /* Two fixed points of the window can lie this far apart. */
    const struct tpar_temperature cold = results[1].temperature;
    return fabs(results[0].temperature.value_K - cold.value_K) < (cold.high_K - cold.low_K) / 2;
}

struct contest {
    const char *name, *baseline;
    bool (*time_both)(struct sample *sample, double *ours_s, double *baseline_s);
};

static bool hold(struct bench *bench, struct contest contest, int counts, struct error *error)
{
    char name[64];
    snprintf(name, sizeof name, "%s, %d counts", contest.name, counts);
    double ours_s[SHOTS], baseline_s[SHOTS];
    const size_t shots = counts > 100000 ? 3 : SHOTS;
    for (size_t shot = 0; shot < shots; shot++) {
        struct sample sample;
        const bool agrees = sample_make(counts, shot, &sample) &&
                            contest.time_both(&sample, &ours_s[shot], &baseline_s[shot]);
        tpar_record_free(sample.record);
        if (!agrees)
            return FAIL(error, "%s: the two sides disagree on shot %zu", name, shot);
    }
    bench_add_row(bench, name, bench_quantile(ours_s, shots, 0.5), contest.baseline,
                  bench_quantile(baseline_s, shots, 0.5));
    return true;
}

bool bench_cold_fit(struct bench *bench, struct error *error)
{
    const struct contest contest = {"cold fit", "--method reference", time_cold_fits};
    return hold(bench, contest, 100, error) && hold(bench, contest, 10000, error);
}

bool bench_warm_refit(struct bench *bench, struct error *error)
{
    const struct contest contests[] = {
        {"warm refit", "our cold fit", time_refits},
        {"whole warm estimate", "our cold one", bench_time_estimates}};
    bool is_done = true;
    for (int i = 0; i < 2; i++)
        for (int counts = 100; is_done && counts <= 1000000; counts *= 100)
            is_done = hold(bench, contests[i], counts, error);
    return is_done;
}

/* That the two have the same distribution is for the test sim-shells to show. */
bool bench_shot(struct bench *bench, struct error *error)
{
    (void)error;
    const struct sim_plasma plasma = sim_paper_plasma(2.66);
    double escape_V[100], times_s[2][SHOTS];
    for (size_t side = 0; side < 2; side++) {
        for (size_t shot = 0; shot < SHOTS; shot++) {
            const double start_s = clock_steady_s();
            (side ? sim_literal_escapes : sim_first_escapes)(&plasma, 1, shot, escape_V, 100);
            times_s[side][shot] = clock_steady_s() - start_s;
        }
    }
    bench_add_row(bench, "shot to 0.25 N_cyl at 2.66 K", bench_quantile(times_s[0], SHOTS, 0.5),
                  "Appendix B over all particles", bench_quantile(times_s[1], SHOTS, 0.5));
    return true;
}
