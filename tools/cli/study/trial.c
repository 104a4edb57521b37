#include "tools/cli/study/trial.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/fit/report.h"
#include "drivers/sim/random.h"
#include "drivers/sim/shot.h"
#include "proto/memory.h"

/* Background and bins begin this far above the plasma's potential. */
static const double LEAD_KT = 25;

/* The bins that the paper compares the others with, in least gaps between escapes. */
static const double FINE_BIN_GAPS = 0.1;

/* The plasma's, falling, and then any of the background. */
struct escapes {
    double *volts;
    size_t count, capacity;
};

/* Unlike plasmas get unrelated shots. Points with the same plasma share their random numbers, so
 * that a series against bin width or noise shows that effect alone. */
static uint64_t seed_for(uint64_t seed, const struct sim_plasma *plasma)
{
    const double traits[] = {plasma->temperature_K, plasma->density_per_m3, plasma->radius_m};
    for (size_t i = 0; i < COUNT_OF(traits); i++) {
        uint64_t bits;
        memcpy(&bits, &traits[i], sizeof bits);
        seed = (seed ^ bits) * 0x9e3779b97f4a7c15U;
        seed ^= seed >> 32;
    }
    return seed;
}

/* The window follows the fitted temperature, so there must be escapes enough for a high one. Bins
 * are cut at the true count instead, lest a window that moves hide what the width does. */
static size_t escapes_needed(const struct point *point)
{
    const double window = point->series->window_share * sim_cylinder_count(&point->plasma);
    if (point->series->part == PART_BIN_WIDTH)
        return round(window);
    return point->series->part == PART_NOISE ? 12 * window : window + 12 * sqrt(window) + 50;
}

static double first_barrier_V(const struct point *point)
{
    return sim_centre_V(&point->plasma) + LEAD_KT * sim_thermal_V(&point->plasma);
}

static void add_background(struct escapes *escapes, const struct point *point, gsl_rng *random)
{
    const double last_V = escapes->volts[escapes->count - 1];
    double barrier_V = first_barrier_V(point);
    while ((barrier_V -= gsl_ran_exponential(random, 1 / point->background_per_V)) > last_V) {
        escapes->volts = memory_reserve(escapes->volts, &escapes->capacity, escapes->count + 1,
                                        sizeof *escapes->volts);
        escapes->volts[escapes->count++] = barrier_V;
    }
}

static struct escapes simulate(const struct point *point, uint64_t seed, uint64_t shot,
                               size_t count)
{
    seed = seed_for(seed, &point->plasma);
    struct escapes escapes = {memory_new(count, sizeof(double)), count, count};
    sim_first_escapes(&point->plasma, seed, shot, escapes.volts, count);
    if (point->background_per_V > 0) {
        gsl_rng *random = sim_random_new(seed, SIM_RANDOM_DARK_COUNTS, shot);
        add_background(&escapes, point, random);
        gsl_rng_free(random);
    }
    return escapes;
}

static struct tpar_record *as_list(const struct escapes *escapes)
{
    const char *why;
    return tpar_record_from_voltages(escapes->volts, escapes->count, TPAR_POLARITY_POSITIVE, &why);
}

/* Bins of any width end at the last escape, so that all hold the same data. */
static struct tpar_record *as_bins(const struct escapes *escapes, const struct point *point,
                                   double width_V)
{
    const double last_V = escapes->volts[escapes->count - 1];
    const size_t bin_count =
        (fmax(first_barrier_V(point), escapes->volts[0]) - last_V) / width_V + 1;
    double *centre_V = memory_new(bin_count, sizeof *centre_V);
    double *counts = memory_new(bin_count, sizeof *counts);
    for (size_t i = 0; i < bin_count; i++)
        centre_V[i] = last_V + (i + 0.5) * width_V;
    for (size_t i = 0; i < escapes->count; i++)
        counts[(size_t)((escapes->volts[i] - last_V) / width_V)]++;

    const char *why;
    struct tpar_record *record =
        tpar_record_from_bins(centre_V, counts, bin_count, TPAR_POLARITY_POSITIVE, &why);
    free(counts);
    free(centre_V);
    return record;
}

/* Fits `record` and frees it. */
static struct fit_result fit_as(struct tpar_record *record, const struct tpar_setup *options,
                                struct tpar_curve *curve)
{
    struct tpar_report *report = record ? tpar_fit(record, options) : NULL;
    if (!report)
        memory_exhausted();
    const struct fit_result result = report->result;
    if (curve)
        *curve = report->curve;
    tpar_report_free(report);
    tpar_record_free(record);
    return result;
}

static struct fit_result fit(struct tpar_record *record, const struct point *point,
                             struct tpar_curve *curve)
{
    struct tpar_setup options = setup_defaults();
    options.model = point->series->model;
    options.window_share = point->series->window_share;
    if (point->bin_width_V > 0)
        options.window_counts = escapes_needed(point);
    options.length_m = point->plasma.length_m;
    options.wall_radius_m = point->plasma.wall_radius_m;
    options.plasma_radius_m = point->plasma.radius_m;
    options.density_per_m3 = point->plasma.density_per_m3;
    options.background_mode = TPAR_BACKGROUND_PER_VOLT;
    options.background = point->background_per_V;
    return fit_as(record, &options, curve);
}

static struct trial run_in_trap(const struct point *point, uint64_t seed, uint64_t shot)
{
    struct tpar_record *record =
        trap_case_record(point->trap, seed_for(seed, &point->plasma), shot);
    const struct fit_result result = fit_as(record, &point->trap->stated, NULL);
    if (result.status != TPAR_OK)
        return (struct trial){0};
    return (struct trial){result.temperature, result.temperature.value_K, result.doubtful};
}

struct trial trial_run(const struct plan *plan, size_t trial_number)
{
    const struct point *point = &plan->points[trial_number % plan->point_count];
    const uint64_t shot = trial_number / plan->point_count;
    if (point->trap)
        return run_in_trap(point, plan->seed, shot);
    struct escapes escapes = simulate(point, plan->seed, shot, escapes_needed(point));
    struct fit_result result, fine;
    if (point->bin_width_V > 0) {
        const double least_gap_V = point->bin_width_V / point->value;
        result = fit(as_bins(&escapes, point, point->bin_width_V), point, NULL);
        fine = fit(as_bins(&escapes, point, FINE_BIN_GAPS * least_gap_V), point, NULL);
    } else {
        result = fine = fit(as_list(&escapes), point, NULL);
    }
    free(escapes.volts);
    if (result.status != TPAR_OK || fine.status != TPAR_OK)
        return (struct trial){0};
    return (struct trial){result.temperature, fine.temperature.value_K, result.doubtful};
}

void trial_example(uint64_t seed, double temperature_K, struct fit_result *result,
                   struct tpar_curve *curve)
{
    const struct series series = {.model = TPAR_MODEL_BECK, .window_share = 0.25};
    const struct point point = {&series, temperature_K, sim_paper_plasma(temperature_K)};
    struct escapes escapes = simulate(&point, seed, 0, 2 * sim_cylinder_count(&point.plasma));
    *result = fit(as_list(&escapes), &point, curve);
    free(escapes.volts);
}
