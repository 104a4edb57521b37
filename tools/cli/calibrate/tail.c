#include "tools/cli/calibrate/tail.h"

#include <stdlib.h>

#include "tools/cli/calibrate/pools.h"

#define GRID_STEP 0.35 /* In the logarithm of a time constant. */
#define NEW_SIGMAS 5.0 /* For a tail to be believed, and for one that is expected. */
#define EXPECTED_SIGMAS 2.0
#define LEAST_SECOND_SHARE 0.15 /* Of the power, for the slower of two tails to count. */
#define MISFIT_CHI_SQUARED 4.0  /* For each band. */

static struct tails moved(struct pools *pools, struct tails trial, int tail, double step)
{
    trial.log_s[tail] =
        fmin(fmax(trial.log_s[tail] + step, log(pools->shortest_s)), log(pools->longest_s));
    return pools_try(pools, trial);
}

/* A pattern search in the time constants from `first` on. */
static struct tails refine(struct pools *pools, struct tails best, int first)
{
    for (double step = GRID_STEP / 2; step > 0.002;) {
        const double before = best.deviance;
        for (int move = 2 * first; move < 2 * best.tail_count; move++) {
            const struct tails other = moved(pools, best, move / 2, move % 2 ? step : -step);
            best = other.deviance < best.deviance ? other : best;
        }
        step /= best.deviance < before - 0.01 ? 1 : 2;
    }
    return best;
}

static struct tails add_tail(struct pools *pools, struct tails fewer)
{
    struct tails best = {.deviance = INFINITY};
    fewer.log_s[fewer.tail_count++] = log(pools->shortest_s);
    for (int i = 0; i * GRID_STEP < log(pools->longest_s / pools->shortest_s); i++) {
        const struct tails other = moved(pools, fewer, fewer.tail_count - 1, i * GRID_STEP);
        best = other.deviance < best.deviance ? other : best;
    }
    best = refine(pools, best, 0);
    if (best.tail_count == 2 && best.log_s[1] > best.log_s[0])
        best = (struct tails){{best.log_s[1], best.log_s[0]}, 2, best.deviance};
    return pools_try(pools, best);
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
static bool is_better(struct pools *pools, const struct tails *more, const struct tails *fewer)
{
    pools_try(pools, *more);
    const double freed = (double)pools->count + 2;
    const double sigmas =
        pools->expects_delay && hides_regularity(pools) ? EXPECTED_SIGMAS : NEW_SIGMAS;
    return fewer->deviance - more->deviance >
           (freed + sigmas * sqrt(2 * freed)) * pools_misfit(pools, more);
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
static double log_error(struct pools *pools, const struct tails *best, double rise)
{
    double sum = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        double step = 0.1;
        for (int round = 0; round < 3; round++) {
            const struct tails other = refine(pools, moved(pools, *best, 0, sign * step), 1);
            step *= fmin(sqrt(rise / fmax(other.deviance - best->deviance, 0)), 3);
        }
        sum += step;
    }
    return sum / 2;
}

static struct tails choose(struct pools *pools)
{
    struct tails two = add_tail(pools, add_tail(pools, (struct tails){0}));
    for (int round = 0; round < 4 && pools_drop_lines(pools); round++)
        two = pools_try(pools, refine(pools, pools_try(pools, two), 0));
    const bool has_two = slower_matters(pools);
    const struct tails none = pools_try(pools, (struct tails){0}), one = add_tail(pools, none);
    if (has_two && is_better(pools, &two, &one))
        return two;
    return is_better(pools, &one, &none) ? one : none;
}

static void fill_view(const struct pool *pool, struct spectrum_view *view)
{
    const double unit = readout_is_charge(pool->first->readout) ? warm_shot_yield(pool->first) : 1;
    for (int i = 0; i < BANDS; i++) {
        const struct band *band = &pool->sum.bands[i];
        if (!(band->power > 0))
            continue;
        view->frequency_Hz[view->count] = band->angle / band->modes / (2 * M_PI * pool->sum.cell_s);
        view->power[view->count] = band->power / band->modes / unit;
        view->error[view->count] = pool->fitted[i] / unit * sqrt(2 / band->modes);
        view->fitted[view->count++] = pool->fitted[i] / unit;
    }
}

/* After a trial. That of charge is in the amplifier's tail, which is the fastest; that of counts
 * is taken in the highest octave. */
static double shot_noise(const struct pool *pool, const struct tails *trial)
{
    if (readout_is_charge(pool->first->readout))
        return pool->sizes[FLAT + trial->tail_count];
    double power = 0, modes = 0;
    for (int i = BANDS - BANDS_PER_OCTAVE; i < BANDS; i++) {
        power += pool->sum.bands[i].power;
        modes += pool->sum.bands[i].modes;
    }
    return power / modes;
}

static double bend_over_rise(const struct pools *pools, const struct tails *trial)
{
    double levels[2] = {0};
    for (size_t i = pools->count; i-- > 0;) {
        const struct pool *pool = &pools->each[i];
        if (pool->stage < 2 && warm_shots_share_speed(pool->first, pools->each[0].first))
            levels[pool->stage] = shot_noise(pool, trial);
    }
    return levels[1] / levels[0];
}

static void judge(struct pools *pools, const struct warm_shot *shot, struct tail *tail)
{
    struct tails best = choose(pools);
    /* What is as slow as the stretches is a wandering mean, or a tail that the curve shows. Beside
     * a faster tail, so is one whose corner lies in the slowest two octaves. */
    const double slowest_s = pools->longest_s / (best.tail_count == 2 ? 8 : 2);
    if (best.tail_count > 0 && exp(best.log_s[0]) > slowest_s) {
        pools_drop_slow_bands(pools);
        best = choose(pools);
    }
    const double misfit = pools_misfit(pools, &best), slower_s = exp(best.log_s[0]);
    const double error = best.tail_count > 0 ? log_error(pools, &best, misfit) : 0;
    pools_try(pools, best);
    for (size_t i = 0; i < pools->count; i++)
        if (pools->each[i].stage < 2 && tail->views[pools->each[i].stage].count == 0)
            fill_view(&pools->each[i], &tail->views[pools->each[i].stage]);

    /* The bounce scatters arrivals evenly, which passes for a tail of the same variance. */
    const bool is_charge = readout_is_charge(shot->readout);
    const double bounce_s = is_charge ? 0 : warm_shot_bounce_s(shot);
    const double finest_s =
        fmax(is_charge ? 1.5 * pools->shortest_s : 2 * pools->shortest_s, bounce_s);
    tail->bend_over_rise = bend_over_rise(pools, &best);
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
    struct pools pools = pools_make(shots);
    pools.expects_delay = expects_delay;
    struct tail tail = {TAIL_UNSEEN};
    if (pools.count > 0)
        judge(&pools, shots->each[0], &tail);
    free(pools.each);
    return tail;
}
