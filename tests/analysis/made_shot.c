#include "tests/analysis/made_shot.h"

#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort_double.h>
#include <stdlib.h>

#include "drivers/sim/random.h"
#include "drivers/sim/shot.h"
#include "proto/memory.h"
#include "tests/check.h"

#define LEAD_KT 300
#define SCAN_PERIOD_s 1e-5
#define TICK_PERIOD_s 1e-9

struct made_shot made_shot_new(const struct trial *trial, uint64_t number, double cylinders)
{
    const struct sim_plasma *plasma = &trial->setup.plasma;
    const size_t count = (size_t)(cylinders * sim_cylinder_count(plasma));
    struct made_shot shot = {memory_new(count, sizeof(double)), 0, count, sim_thermal_V(plasma),
                             .random =
                                 sim_random_new(trial->setup.seed, SIM_RANDOM_DARK_COUNTS, number)};
    sim_first_escapes(plasma, trial->setup.seed, number, shot.volts, count);
    shot.window_V = shot.volts[(size_t)(0.25 * sim_cylinder_count(plasma))];
    shot.last_V = shot.volts[count - 1];
    for (size_t i = 0; i < count; i++)
        if (gsl_rng_uniform(shot.random) < trial->setup.efficiency)
            shot.volts[shot.count++] = shot.volts[i];
    shot.onset_V = shot.volts[0];
    shot.start_V = shot.onset_V + LEAD_KT * shot.thermal_V;
    return shot;
}

void made_shot_free(struct made_shot *shot)
{
    free(shot->volts);
    gsl_rng_free(shot->random);
}

void made_shot_add(struct made_shot *shot, double barrier_V)
{
    shot->volts = memory_reserve(shot->volts, &shot->capacity, shot->count + 1, sizeof(double));
    shot->volts[shot->count++] = barrier_V;
}

void made_shot_add_background(struct made_shot *shot, double per_kT)
{
    double barrier_V = shot->start_V;
    while ((barrier_V -= gsl_ran_exponential(shot->random, shot->thermal_V / per_kT)) >
           shot->last_V)
        made_shot_add(shot, barrier_V);
}

static json_t *fit_photon_times(const struct trial *trial, const struct made_shot *shot)
{
    double *time_s = memory_new(shot->count, sizeof(double));
    uint64_t *ticks = memory_new(shot->count, sizeof(uint64_t));
    for (size_t i = 0; i < shot->count; i++)
        time_s[i] = shot->start_V - shot->volts[i];
    gsl_sort(time_s, 1, shot->count);
    for (size_t i = 0; i < shot->count; i++)
        ticks[i] = (uint64_t)(time_s[i] / TICK_PERIOD_s);

    const struct acquisition acquisition = {DETECTOR_TIMESTAMPS, SCAN_PERIOD_s, TICK_PERIOD_s,
                                            .ramp = channel_linear(0, 8, 1 << 30)};
    /* The ramp ends with the escapes, or else a little after what was added beyond them. */
    const double last_s = time_s[shot->count - 1];
    const double end_s =
        last_s + (last_s > shot->start_V - shot->last_V ? 20 * shot->thermal_V : 0);
    const size_t scan_count = (size_t)(end_s / SCAN_PERIOD_s) + 1;
    int32_t *codes = memory_new(scan_count, sizeof(int32_t));
    for (size_t i = 0; i < scan_count; i++)
        codes[i] = (int32_t)lround((shot->start_V - (double)i * SCAN_PERIOD_s) / 8 * (1 << 30));

    struct error error;
    struct analysis *analysis = analysis_new(trial->settings, &acquisition, &error);
    assert_non_null(analysis);
    analysis_add(analysis, &(struct block){0, scan_count, true, codes, NULL, ticks, shot->count});
    json_t *result = analysis_finish(analysis);
    analysis_free(analysis);
    free(codes);
    free(ticks);
    free(time_s);
    return result;
}

json_t *made_shot_fit(const struct trial *trial, const struct made_shot *shot, enum shot_form form)
{
    return form == AS_LIST ? trial_fit_list(trial, shot->volts, shot->count)
                           : fit_photon_times(trial, shot);
}
