#include "tools/cli/calibrate/tail.h"

#include <stdlib.h>

#include "proto/memory.h"

#define GRID_STEP 0.35       /* In the logarithm of a time constant. */
#define SHAPE_TOLERANCE 0.01 /* Of a band's power: no real pulse is an exact exponential. */
#define LINE_SIGMAS 5.0      /* A band so far above the fit holds hum or the ramp's steps. */
#define NEW_SIGMAS 5.0       /* For a tail to be believed, and for one that is expected. */
#define EXPECTED_SIGMAS 2.0
#define LEAST_SECOND_SHARE 0.15 /* Of the power, for the slower of two tails to count. */
#define MISFIT_CHI_SQUARED 4.0  /* For each band. */

enum {
    WANDERING_BANDS = 2 * BANDS_PER_OCTAVE
};

enum {
    FLAT,
    FIRST_TAIL,
    SECOND_TAIL,
    READING_NOISE, /* Of a running sum, whose differences are taken. */
    TERM_COUNT
};

/* Like stretches of like shots. */
struct pool {
    const struct warm_shot *first;
    size_t stage; /* 0 for the rise, 1 past the bend, 2 later. */
    double stretches;
    struct spectrum sum;
    double fitted[BANDS], sizes[TERM_COUNT];
};

struct pools {
    struct pool *each;
    size_t count;
    bool is_summed, expects_delay;
    double shortest_s, longest_s; /* Of the time constants that they can show. */
};

struct trial {
    double log_s[2];
    int tail_count;
    double deviance;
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
static double fit_pool(struct pool *pool, const struct trial *trial, bool is_summed)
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

static struct trial try(struct pools *pools, struct trial trial)
{
    trial.deviance = 0;
    for (size_t i = 0; i < pools->count; i++)
        trial.deviance += fit_pool(&pools->each[i], &trial, pools->is_summed);
    return trial;
}

static struct trial moved(struct pools *pools, struct trial trial, int tail, double step)
{
    trial.log_s[tail] =
        fmin(fmax(trial.log_s[tail] + step, log(pools->shortest_s)), log(pools->longest_s));
    return try(pools, trial);
}

/* A pattern search in the time constants from `first` on. */
static struct trial refine(struct pools *pools, struct trial best, int first)
{
    for (double step = GRID_STEP / 2; step > 0.002;) {
        const double before = best.deviance;
        for (int move = 2 * first; move < 2 * best.tail_count; move++) {
            const struct trial other = moved(pools, best, move / 2, move % 2 ? step : -step);
            best = other.deviance < best.deviance ? other : best;
        }
        step /= best.deviance < before - 0.01 ? 1 : 2;
    }
    return best;
}

static struct trial add_tail(struct pools *pools, struct trial fewer)
{
    struct trial best = {.deviance = INFINITY};
    fewer.log_s[fewer.tail_count++] = log(pools->shortest_s);
    for (int i = 0; i * GRID_STEP < log(pools->longest_s / pools->shortest_s); i++) {
        const struct trial other = moved(pools, fewer, fewer.tail_count - 1, i * GRID_STEP);
        best = other.deviance < best.deviance ? other : best;
    }
    best = refine(pools, best, 0);
    if (best.tail_count == 2 && best.log_s[1] > best.log_s[0])
        best = (struct trial){{best.log_s[1], best.log_s[0]}, 2, best.deviance};
    return try(pools, best);
}

/* Drops each pool's worst band if it is a line, and says whether any was. */
static bool drop_lines(struct pools *pools)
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

static double misfit_of(const struct pools *pools, const struct trial *trial)
{
    double freedom = -trial->tail_count;
    for (size_t i = 0; i < pools->count; i++) {
        freedom -= 1 + trial->tail_count + pools->is_summed;
        for (int k = 0; k < BANDS; k++)
            freedom += pools->each[i].sum.bands[k].modes > 0;
    }
    return fmax(trial->deviance / fmax(freedom, 1), 1);
}

/* Whether the slowest tail of the last trial lowers the power past the bend, as a delay does. */
static bool hides_regularity(const struct pools *pools)
{
    double sum = 0;
    for (size_t i = 0; i < pools->count; i++)
        sum += pools->each[i].stage > 0
                   ? pools->each[i].stretches * pools->each[i].sizes[FIRST_TAIL]
                   : 0;
    return sum < 0;
}

/* One more tail frees a size in each pool, and a time constant that is searched for. */
static bool is_better(struct pools *pools, const struct trial *more, const struct trial *fewer)
{
    try(pools, *more);
    const double freed = (double)pools->count + 2;
    const double sigmas =
        pools->expects_delay && hides_regularity(pools) ? EXPECTED_SIGMAS : NEW_SIGMAS;
    return fewer->deviance - more->deviance >
           (freed + sigmas * sqrt(2 * freed)) * misfit_of(pools, more);
}

/* After a trial of two tails: whether the slower shapes much of the power at low frequencies. */
static bool slower_matters(const struct pools *pools)
{
    for (size_t i = 0; i < pools->count; i++) {
        const double *sizes = pools->each[i].sizes;
        if (fabs(sizes[FIRST_TAIL]) > LEAST_SECOND_SHARE * fabs(sizes[FLAT] + sizes[SECOND_TAIL]))
            return true;
    }
    return false;
}

/* Half the distance between the points at which the profile has risen by `rise`. */
static double log_error(struct pools *pools, const struct trial *best, double rise)
{
    double sum = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        double step = 0.1;
        for (int round = 0; round < 3; round++) {
            const struct trial other = refine(pools, moved(pools, *best, 0, sign * step), 1);
            step *= fmin(sqrt(rise / fmax(other.deviance - best->deviance, 0)), 3);
        }
        sum += step;
    }
    return sum / 2;
}

static void drop_slow_bands(struct pools *pools)
{
    for (struct pool *pool = pools->each; pool < pools->each + pools->count; pool++)
        for (int i = 0, dropped = 0; i < BANDS && dropped < WANDERING_BANDS; i++) {
            dropped += pool->sum.bands[i].modes > 0;
            pool->sum.bands[i] = (struct band){0};
        }
}

static struct trial choose(struct pools *pools)
{
    struct trial two = add_tail(pools, add_tail(pools, (struct trial){0}));
    for (int round = 0; round < 4 && drop_lines(pools); round++)
        two = try(pools, refine(pools, try(pools, two), 0));
    const bool has_two = slower_matters(pools);
    const struct trial none = try(pools, (struct trial){0}), one = add_tail(pools, none);
    if (has_two && is_better(pools, &two, &one))
        return two;
    return is_better(pools, &one, &none) ? one : none;
}

static void fill_view(const struct pool *pool, struct spectrum_view *view)
{
    for (int i = 0; i < BANDS; i++) {
        const struct band *band = &pool->sum.bands[i];
        if (!(band->power > 0))
            continue;
        view->frequency_Hz[view->count] = band->angle / band->modes / (2 * M_PI * pool->sum.cell_s);
        view->power[view->count] = band->power / band->modes;
        view->error[view->count] = pool->fitted[i] * sqrt(2 / band->modes);
        view->fitted[view->count++] = pool->fitted[i];
    }
}

/* Of the last trial: the power between the amplifier's tail, if it has one, and any other. */
static double bend_over_rise(const struct pools *pools, const struct trial *trial, bool is_charge)
{
    double levels[2] = {0};
    for (size_t i = pools->count; i-- > 0;) {
        const struct pool *pool = &pools->each[i];
        const double *sizes = pool->sizes;
        if (pool->stage < 2 && warm_shots_share_speed(pool->first, pools->each[0].first))
            levels[pool->stage] = is_charge && trial->tail_count > 0
                                      ? sizes[FIRST_TAIL + trial->tail_count - 1]
                                      : sizes[FLAT] + sizes[FIRST_TAIL] + sizes[SECOND_TAIL];
    }
    return levels[1] / levels[0];
}

static void judge(struct pools *pools, const struct warm_shot *shot, struct tail *tail)
{
    struct trial best = choose(pools);
    /* What is as slow as the stretches is a wandering mean, or a tail that the curve shows. */
    if (best.tail_count > 0 && exp(best.log_s[0]) > pools->longest_s / 2) {
        drop_slow_bands(pools);
        best = choose(pools);
    }
    const double misfit = misfit_of(pools, &best), slower_s = exp(best.log_s[0]);
    const double error = best.tail_count > 0 ? log_error(pools, &best, misfit) : 0;
    try(pools, best);
    for (size_t i = 0; i < pools->count; i++)
        if (pools->each[i].stage < 2 && tail->views[pools->each[i].stage].count == 0)
            fill_view(&pools->each[i], &tail->views[pools->each[i].stage]);

    /* The bounce scatters arrivals evenly, which passes for a tail of the same variance. */
    const bool is_charge = readout_is_charge(shot->readout);
    const double bounce_s = is_charge ? 0 : warm_shot_bounce_s(shot);
    const double finest_s =
        fmax(is_charge ? 1.5 * pools->shortest_s : 2 * pools->shortest_s, bounce_s);
    tail->bend_over_rise = bend_over_rise(pools, &best, is_charge);
    tail->limit_s = fmax(4 * pools->shortest_s, bounce_s);
    if (misfit > MISFIT_CHI_SQUARED) {
        tail->verdict = TAIL_MISFIT;
    } else if (best.tail_count == 0) {
        tail->verdict = pools->is_summed ? TAIL_UNSEEN : TAIL_TOO_FAST;
    } else if (slower_s * exp(error) > pools->longest_s) {
        tail->verdict = TAIL_TOO_SLOW;
    } else if (slower_s < finest_s || (!is_charge && slower_s < 2e-6)) {
        tail->verdict = TAIL_TOO_FAST;
        tail->limit_s = fmax(tail->limit_s, slower_s * exp(2 * fmin(error, 0.5)));
    } else {
        tail->verdict = TAIL_MEASURED;
        tail->shorter_s = best.tail_count == 2 && is_charge ? exp(best.log_s[1]) : 0;
        const double time_s =
            sqrt(pow(hypot(slower_s, tail->shorter_s), 2) - bounce_s * bounce_s / 12);
        tail->time_s = (struct estimate){time_s, time_s * error};
    }
}

struct tail tail_measure(const struct shot_set *shots, bool expects_delay)
{
    struct pools pools = {memory_new(shots->count * MOST_STRETCHES + 1, sizeof(struct pool)),
                          0,
                          shots->each[0]->readout == READOUT_SUM,
                          expects_delay,
                          INFINITY,
                          0};
    for (size_t i = 0; i < shots->count; i++)
        for (size_t k = 0; k < MOST_STRETCHES; k++)
            if (shots->each[i]->stretches[k].cell_s > 0)
                pool_stretch(&pools, shots->each[i], k);
    struct tail tail = {TAIL_UNSEEN};
    if (pools.count > 0)
        judge(&pools, shots->each[0], &tail);
    free(pools.each);
    return tail;
}
