#include "tools/cli/calibrate/pools.h"

#include "proto/memory.h"

#define SHAPE_TOLERANCE 0.01 /* Of a band's power: no real pulse is an exact exponential. */
#define LINE_SIGMAS 5.0      /* A band so far above the fit holds hum or the ramp's steps. */

enum {
    WANDERING_BANDS = 2 * BANDS_PER_OCTAVE
};

static void pool_stretch(struct pools *pools, const struct warm_shot *shot, size_t index)
{
    const struct spectrum *spectrum = &shot->stretches[index];
    const size_t stage = index < 2 ? index : 2;
    struct pool *pool = pools->each;
    while (pool->first && !(pool->stage == stage && warm_shots_share_speed(pool->first, shot) &&
                            fabs(pool->sum.cell_s / spectrum->cell_s - 1) < 0.01))
        pool++;
    if (!pool->first) {
        *pool = (struct pool){shot, stage, .sum = {spectrum->cell_s}};
        pools->count++;
    }
    pool->stretches++;
    pool->sum.growth_per_s += spectrum->growth_per_s;
    for (int i = BANDS - 1; i >= 0; i--) {
        const struct band *band = &spectrum->bands[i];
        pool->sum.bands[i].modes += band->modes;
        pool->sum.bands[i].angle += band->angle;
        pool->sum.bands[i].power += band->power;
        if (band->modes > 0)
            pools->longest_s =
                fmax(pools->longest_s, 2 * spectrum->cell_s * band->modes / band->angle);
    }
    pools->shortest_s = fmin(pools->shortest_s, spectrum->cell_s / 4);
}

struct pools pools_make(const struct shot_set *shots)
{
    struct pools pools = {.each =
                              memory_new(shots->count * MOST_STRETCHES + 1, sizeof(struct pool)),
                          .is_summed = shots->each[0]->readout == READOUT_SUM,
                          .shortest_s = INFINITY};
    for (size_t i = 0; i < shots->count; i++)
        for (size_t k = 0; k < MOST_STRETCHES; k++)
            if (shots->each[i]->stretches[k].cell_s > 0)
                pool_stretch(&pools, shots->each[i], k);
    return pools;
}

/* The spectrum of cells whose correlation decays exponentially, 1 at zero frequency. Dividing by
 * the root of a growing mean has added to the decay. */
static double tail_shape(const struct pool *pool, double log_s, double cosine)
{
    const double per_s = exp(-log_s);
    const double growth_per_s = fmax(pool->sum.growth_per_s / pool->stretches, -per_s);
    const double kept = exp(-pool->sum.cell_s * (per_s + growth_per_s / 2));
    return (1 - kept) * (1 - kept) / (1 - 2 * kept * cosine + kept * kept);
}

/* A band's power over its expectation is chi-squared; this is the inverse of its variance. */
static double band_weight(const struct band *band)
{
    return 1 / (2 / band->modes + SHAPE_TOLERANCE * SHAPE_TOLERANCE);
}

/* Whittle's likelihood, maximised over the sizes of the terms by reweighting. */
static double fit_pool(struct pool *pool, const struct tails *trial, bool is_summed)
{
    struct observation rows[BANDS] = {0};
    for (int i = 0; i < BANDS; i++) {
        const struct band *band = &pool->sum.bands[i];
        if (band->modes == 0)
            continue;
        const double cosine = cos(band->angle / band->modes);
        rows[i] = (struct observation){{[FLAT] = 1, [READING_NOISE] = is_summed ? 1 - cosine : 0},
                                       pool->fitted[i] = band->power / band->modes};
        for (int k = 0; k < trial->tail_count; k++)
            rows[i].terms[FIRST_TAIL + k] = tail_shape(pool, trial->log_s[k], cosine);
    }
    double deviance = 0;
    for (int round = 0; round < 4; round++) {
        struct equations equations = {0};
        for (int i = 0; i < BANDS; i++)
            if (rows[i].value > 0) {
                rows[i].weight = band_weight(&pool->sum.bands[i]) / pow(pool->fitted[i], 2);
                equations_add(&equations, &rows[i]);
            }
        for (int k = 0; k < TERM_COUNT; k++)
            equations_fit(&equations, k);
        for (int k = 0; k < TERM_COUNT; k++)
            pool->sizes[k] = equations.is_fitted[k] ? equations_estimate(&equations, k).value : 0;
        deviance = 0;
        for (int i = 0; i < BANDS; i++) {
            if (!(rows[i].value > 0))
                continue;
            double fitted = 0;
            for (int k = 0; k < TERM_COUNT; k++)
                fitted += pool->sizes[k] * rows[i].terms[k];
            pool->fitted[i] = fmax(fitted, rows[i].value / 100);
            const double ratio = rows[i].value / pool->fitted[i];
            deviance += 2 * band_weight(&pool->sum.bands[i]) * (ratio - 1 - log(ratio));
        }
    }
    return deviance;
}

struct tails pools_try(struct pools *pools, struct tails trial)
{
    trial.deviance = 0;
    for (size_t i = 0; i < pools->count; i++)
        trial.deviance += fit_pool(&pools->each[i], &trial, pools->is_summed);
    return trial;
}

double pools_misfit(const struct pools *pools, const struct tails *trial)
{
    double freedom = -trial->tail_count;
    for (size_t i = 0; i < pools->count; i++) {
        freedom -= 1 + trial->tail_count + pools->is_summed;
        for (int k = 0; k < BANDS; k++)
            freedom += pools->each[i].sum.bands[k].modes > 0;
    }
    return fmax(trial->deviance / fmax(freedom, 1), 1);
}

bool pools_drop_lines(struct pools *pools)
{
    bool has_dropped = false;
    for (struct pool *pool = pools->each; pool < pools->each + pools->count; pool++) {
        struct band *worst = NULL;
        double most = LINE_SIGMAS;
        for (int i = 0; i < BANDS; i++) {
            struct band *band = &pool->sum.bands[i];
            if (!(band->power > 0))
                continue;
            /* Wilson and Hilferty's cube root makes it normal. */
            const double sigmas = 3 * (cbrt(band->power / band->modes / pool->fitted[i]) - 1) *
                                  sqrt(band_weight(band));
            worst = sigmas > most ? band : worst;
            most = fmax(most, sigmas);
        }
        if (worst)
            *worst = (struct band){0};
        has_dropped |= worst != NULL;
    }
    return has_dropped;
}

void pools_drop_slow_bands(struct pools *pools)
{
    for (struct pool *pool = pools->each; pool < pools->each + pools->count; pool++)
        for (int i = 0, dropped = 0; i < BANDS && dropped < WANDERING_BANDS; i++) {
            dropped += pool->sum.bands[i].modes > 0;
            pool->sum.bands[i] = (struct band){0};
        }
}
