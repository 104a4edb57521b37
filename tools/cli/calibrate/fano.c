#include "tools/cli/calibrate/fano.h"

#define LAST_SHARE 0.2 /* Of a Debye cylinder. Beyond, the variance is far from linear. */
#define GATES_PER_KT 128.0
#define SEPARATE_TAILS 30.0 /* A gate of so many tails holds whole clusters. */

enum {
    DARK_TERM,
    PLASMA_TERM,
    RATE_TERM,
    SLOW_TERM,
    SLOW_RATE_TERM
};

/* Allan's variance of noise with an exponential correlation, over that in endless gates. */
static double seen_share(double gate_s, double tail_s)
{
    const double y = gate_s / tail_s;
    return tail_s > 0 ? 1 - (3 - 4 * exp(-y) + exp(-2 * y)) / (2 * y) : 0;
}

/* A shot's fitted counts by a time: exponential within each bin, as in the rise. */
struct expected {
    double all, plasma;
};

static struct expected expected_by(const struct warm_shot *shot, double time_s)
{
    struct expected sum = {0};
    for (size_t i = 0; i < shot->bin_count && shot->bins[i].from.time_s < time_s; i++) {
        const struct shot_bin *bin = &shot->bins[i];
        const double part = fmin((time_s - bin->from.time_s) / bin_duration_s(bin), 1);
        double plasma_part = part;
        if (part < 1 && i > 1 && i + 1 < shot->bin_count) {
            const double growth = log(bin[1].plasma / bin_duration_s(bin + 1) /
                                      (bin[-1].plasma / bin_duration_s(bin - 1))) /
                                  2;
            plasma_part = fabs(growth) > 1e-6 ? expm1(growth * part) / expm1(growth) : part;
        }
        const double recorded = bin->fitted > 0 ? bin->fitted / (bin->plasma + bin->dark) : 0;
        sum.plasma += recorded * bin->plasma * plasma_part;
        sum.all += recorded * (bin->plasma * plasma_part + bin->dark * part);
    }
    return sum;
}

/* Pairs of gates are summed until they hold a few counts, which keeps the regression small. */
static void add_gates(const struct warm_shot *shot, double gate_s, double tail_s, double guess,
                      struct regression *regression)
{
    const double period_s = totals_period_s(&shot->totals), seen = seen_share(gate_s, tail_s);
    const double last_plasma = LAST_SHARE * shot->parameters.cylinder_counts;
    const double end_s = shot->bins[shot->bin_count - 1].to.time_s;
    struct instant at[3] = {
        totals_at(&shot->totals, shot->bins[0].to.time_s - 20 * warm_shot_thermal_s(shot))};
    struct expected by[3] = {expected_by(shot, at[0].time_s)};
    struct observation sum = {0};
    double variance = 0;
    while (by[0].plasma < last_plasma && at[0].time_s + 2 * gate_s < end_s) {
        for (int i = 1; i < 3; i++) {
            at[i] = totals_at(&shot->totals, at[i - 1].time_s + gate_s + period_s / 2);
            by[i] = expected_by(shot, at[i].time_s);
        }
        if (!(at[2].time_s > at[1].time_s && at[1].time_s > at[0].time_s))
            break;
        const double all = by[2].all - by[0].all, plasma = by[2].plasma - by[0].plasma;
        const double rate = all / (at[2].time_s - at[0].time_s) / shot->speed_V_per_s;
        sum.value += pow(
            at[0].total - by[0].all - 2 * (at[1].total - by[1].all) + at[2].total - by[2].all, 2);
        sum.terms[DARK_TERM] += all - plasma;
        sum.terms[PLASMA_TERM] += plasma;
        sum.terms[RATE_TERM] += all * rate;
        sum.terms[SLOW_TERM] += plasma * seen;
        sum.terms[SLOW_RATE_TERM] += plasma * seen * rate;
        const double factor = 1 + (guess - 1) * (tail_s > 0 ? seen : 1);
        variance += 2 * pow(factor * all, 2) + pow(factor, 3) * all;
        if (sum.terms[DARK_TERM] + sum.terms[PLASMA_TERM] > 10) {
            sum.weight = 1 / variance;
            regression_add(regression, sum);
            sum = (struct observation){0};
            variance = 0;
        }
        at[0] = at[2];
        by[0] = by[2];
    }
}

static double whole_samples_s(const struct warm_shot *shot, double gate_s)
{
    const double period_s = totals_period_s(&shot->totals);
    return period_s > 0 ? period_s * fmax(round(gate_s / period_s), 1) : gate_s;
}

static struct fano measure_with(const struct shot_set *shots, double tail_s, double guess)
{
    struct regression regression = {0};
    bool has_slow = false;
    for (size_t i = 0; i < shots->count; i++)
        has_slow |= SEPARATE_TAILS * tail_s > warm_shot_thermal_s(shots->each[i]) / 32 &&
                    tail_s > totals_period_s(&shots->each[i]->totals);
    for (size_t i = 0; i < shots->count; i++) {
        const struct warm_shot *shot = shots->each[i];
        const double usual_s = warm_shot_thermal_s(shot) / GATES_PER_KT;
        const double short_s = has_slow ? fmax(fmin(tail_s / 4, usual_s), usual_s / 16)
                                        : fmax(usual_s, SEPARATE_TAILS * tail_s);
        add_gates(shot, whole_samples_s(shot, short_s), has_slow ? tail_s : 0, guess, &regression);
        if (has_slow)
            add_gates(shot, whole_samples_s(shot, fmax(2 * tail_s, 4 * short_s)), tail_s, guess,
                      &regression);
    }
    const struct estimate dark =
        regression_at(&regression, (const double[MOST_TERMS]){[DARK_TERM] = 1});
    struct fano fano = {
        regression_at(&regression,
                      (const double[MOST_TERMS]){[PLASMA_TERM] = 1, [SLOW_TERM] = has_slow}),
        .dark = dark.error < 0.3 ? fmax(dark.value, 1) : 1};
    if (has_slow)
        fano.slow = regression_at(&regression, (const double[MOST_TERMS]){[SLOW_TERM] = 1});
    regression_free(&regression);
    return fano;
}

struct fano fano_measure(const struct shot_set *shots, double tail_s)
{
    return measure_with(shots, tail_s, fmax(measure_with(shots, tail_s, 1).whole.value, 1));
}
