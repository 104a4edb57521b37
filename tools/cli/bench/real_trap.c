/* The benchmarks of the trap model: solving, a first fit, and fits once the curves are there. */
#include <ftw.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#include "daemon/fit/trap/solver.h"
#include "daemon/fit/trap/store.h"
#include "daemon/fit/trap/well.h"
#include "proto/clock.h"
#include "proto/memory.h"
#include "tools/cli/bench/bench.h"
#include "tools/cli/bench/sample.h"
#include "tools/cli/simulate/trap_case.h"

enum {
    SOLVES = 3,
    SHOTS = 21,
};

static const double USUAL_K = 26.6;
static const double CURVE_TARGET_S = 1, FIRST_FIT_TARGET_S = 15;

/* In processor time, so that a threaded LAPACK counts as one core would. */
static bool time_curve(const char *const *assignments, double temperature_K, double *median_s,
                       struct error *error)
{
    struct tpar_setup stated;
    if (!trap_case_state(assignments, &stated, error))
        return false;
    struct trap trap;
    setup_trap(&stated, &trap);
    double times_s[SOLVES];
    for (size_t i = 0; i < SOLVES; i++) {
        struct solution solution;
        const clock_t start = clock();
        trap_solve(&trap, temperature_K, 1, &solution, NULL);
        times_s[i] = (double)(clock() - start) / CLOCKS_PER_SEC;
        if (solution.status != TPAR_OK)
            return FAIL(error, "no curve at %g K: %s", temperature_K,
                        tpar_status_name(solution.status));
    }
    *median_s = bench_quantile(times_s, SOLVES, 0.5);
    return true;
}

static bool bench_curves(struct bench *bench, struct error *error)
{
    double usual_s, time_s;
    if (!time_curve(NULL, USUAL_K, &usual_s, error))
        return false;
    bench_add_row(bench, "one curve at 26.6 K", usual_s, "the target", CURVE_TARGET_S);

    /* The standard trap's well is not 12 kT deep at the warmest. */
    const char *const *deep = WORDS("sim.electrodes=0mm 20mm 200V, 20mm 40mm 0V, 40mm 60mm ramp");
    for (int temperature_K = 1; temperature_K <= 10000; temperature_K *= 10) {
        if (!time_curve(deep, temperature_K, &time_s, error))
            return false;
        char name[64];
        snprintf(name, sizeof name, "one curve in a deeper well at %d K", temperature_K);
        bench_add_row(bench, name, time_s, "the one at 26.6 K", usual_s);
    }
    return true;
}

/* Fails unless it finds the truth, within what shot noise allows. */
static bool time_final(struct sample *sample, double true_K, double *time_s, struct error *error)
{
    struct fit_result result;
    sample->measurement = (struct measurement){0};
    const double start_s = clock_steady_s();
    measure(sample->record, &sample->options, MEASURE_FINAL, &sample->measurement, &result);
    *time_s = clock_steady_s() - start_s;
    const struct tpar_temperature found = result.temperature;
    if (result.status != TPAR_OK)
        return FAIL(error, "a fit gave %s", tpar_status_name(result.status));
    return isnan(true_K) || fabs(found.value_K - true_K) < 3 * (found.high_K - found.low_K) ||
           FAIL(error, "the trap model read %g K for %g K", found.value_K, true_K);
}

/* Also waits for the curves that the fit started and did not need. */
static bool time_whole_shot(const struct trap_case *solved, struct tpar_curves *curves,
                            double *fit_s, struct error *error)
{
    struct sample sample = {.options = solved->stated, .record = trap_case_record(solved, 1, 0)};
    sample.options.curves = curves;
    const bool is_right = time_final(&sample, USUAL_K, fit_s, error);
    tpar_record_free(sample.record);
    while (!curves_wait(curves, 1))
        continue;
    return is_right;
}

static bool bench_first_fit(struct bench *bench, const struct trap_case *usual,
                            struct tpar_curves *curves, struct error *error)
{
    const double start_s = clock_steady_s();
    const clock_t start = clock();
    double fit_s;
    if (!time_whole_shot(usual, curves, &fit_s, error))
        return false;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    json_object_set_new(bench_add_row(bench, "first fit with an empty cache", fit_s, "the target",
                                      FIRST_FIT_TARGET_S),
                        "details",
                        json_pack("{sf sI sf sf}", "process_peak_MB", usage.ru_maxrss / 1024.0,
                                  "solutions", (json_int_t)curves_progress(curves).solved,
                                  "with_neighbours_s", clock_steady_s() - start_s, "processor_s",
                                  (double)(clock() - start) / CLOCKS_PER_SEC));
    return true;
}

static bool bench_next_shot(struct bench *bench, const struct trap_case *usual, int percent,
                            struct tpar_curves *curves, struct error *error)
{
    char text[64];
    snprintf(text, sizeof text, "sim.particles=%.0f",
             usual->stated.particles * (100 + percent) / 100);
    struct trap_case next;
    const size_t solved = curves_progress(curves).solved;
    double next_s, usual_s;
    if (!trap_case_solve(WORDS(text), USUAL_K, &next, error) ||
        !time_whole_shot(&next, curves, &next_s, error) ||
        !time_whole_shot(usual, curves, &usual_s, error))
        return false;
    snprintf(text, sizeof text, "next shot, with %+d%% of particles", percent);
    json_object_set_new(
        bench_add_row(bench, text, next_s, "the first again", usual_s), "details",
        json_pack("{sI}", "new_solutions", (json_int_t)(curves_progress(curves).solved - solved)));
    return true;
}

/* The same shot as a lab gives it to Beck's model: against the vacuum well's depth. */
static struct sample beck_sample(const struct trap_case *solved, uint64_t shot)
{
    struct trap trap;
    struct well well;
    setup_trap(&solved->stated, &trap);
    well_find(&trap.stack, &well);
    size_t count;
    double *volts = trap_case_escapes(solved, 1, shot, &count);
    for (size_t i = 0; i < count; i++)
        volts[i] = well_depth_V(&well, volts[i]);
    const char *why;
    struct sample sample = {
        .options = setup_defaults(),
        .record = tpar_record_from_voltages(volts, count, TPAR_POLARITY_POSITIVE, &why)};
    free(volts);
    if (!sample.record)
        memory_exhausted();
    sample.options.length_m = solved->truth.plasma.length_m;
    sample.options.wall_radius_m = trap.stack.wall_radius_m;
    sample.options.particles = trap.particles;
    sample.options.plasma_radius_m = M_SQRT2 * trap.rms_radius_m;
    return sample;
}

static bool bench_estimates(struct bench *bench, const struct trap_case *usual,
                            struct tpar_curves *curves, struct error *error)
{
    static const char *const names[] = {"trap model, whole warm estimate",
                                        "trap model, whole cold estimate",
                                        "trap model, final result"};
    double times_s[2][COUNT_OF(names)][SHOTS];
    for (size_t shot = 0; shot < SHOTS; shot++) {
        for (size_t is_beck = 0; is_beck < 2; is_beck++) {
            struct sample sample =
                is_beck ? beck_sample(usual, shot)
                        : (struct sample){.options = usual->stated,
                                          .record = trap_case_record(usual, 1, shot)};
            sample.options.curves = curves;
            double(*side_s)[SHOTS] = times_s[is_beck];
            const bool agrees =
                time_final(&sample, is_beck ? NAN : USUAL_K, &side_s[2][shot], error) &&
                (bench_time_estimates(&sample, &side_s[0][shot], &side_s[1][shot]) ||
                 FAIL(error, "warm and cold estimates disagree on shot %zu", shot));
            tpar_record_free(sample.record);
            if (!agrees)
                return false;
        }
    }
    for (size_t i = 0; i < COUNT_OF(names); i++)
        bench_add_row(bench, names[i], bench_quantile(times_s[0][i], SHOTS, 0.5), "Beck's",
                      bench_quantile(times_s[1][i], SHOTS, 0.5));
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

bool bench_trap(struct bench *bench, struct error *error)
{
    struct trap_case usual;
    if (!trap_case_solve(NULL, USUAL_K, &usual, error))
        return false;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/curves", bench->folder);
    struct tpar_curves *curves = tpar_curves_new(folder);
    if (!curves)
        memory_exhausted();
    const bool is_done = bench_first_fit(bench, &usual, curves, error) &&
                         bench_next_shot(bench, &usual, 20, curves, error) &&
                         bench_next_shot(bench, &usual, -20, curves, error) &&
                         bench_estimates(bench, &usual, curves, error);
    tpar_curves_free(curves);
    nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    return is_done && bench_curves(bench, error);
}
