#include "daemon/fit/goodness.h"

#include <float.h>
#include <gsl/gsl_cdf.h>
#include <math.h>

#include "daemon/fit/reading.h"

#define EVEN_GROUPS 12 /* No group expects more than this part of the window's counts. */
#define LEAST_EXPECTED 0.5

/* Of a Poisson count's. Where escapes are more regular still, rounding to samples and the least
 * error of the model would show instead. */
#define LEAST_VARIANCE_SHARE 0.25

/* Tails so many times as warm as the fit are tried, which finds any from 1.5 to 10. */
#define NEAR_TAIL_HOTNESS 1.5
#define FAR_TAIL_HOTNESS 3.0
/* Neighbouring bins of at least so many counts are rough if they differ by this times the variance
 * that they should. */
#define FEWEST_ROUGH_COUNTS 5.0
#define ROUGH_VARIANCE_RATIO 2.0

#define FIRST_TAIL_SHARE 0.05

/* About so many bins measure the shot noise of a charge signal's window. */
#define CHARGE_NOISE_DEGREES 20.0

double chi_squared_tail(double value, double degrees_of_freedom)
{
    /* Far out the answer is zero anyway, and GSL's series might not converge, which would abort. */
    if (!(value < 20 * degrees_of_freedom + 1500))
        return 0;
    return value > 0 ? gsl_cdf_chisq_Q(value, degrees_of_freedom) : 1;
}

/* The edges come from the model, not from the counts, which would bias the test. */
static void cut_groups(const struct task *task, const struct window *window, struct bins *groups)
{
    const struct counting *counting = &task->counting;
    const struct cut end = window->end;
    const double total = shape_counts_above(&window->shape, end.barrier_V);
    const double one = fmax(1, total * 1e-9);
    const double largest = fmax(total / EVEN_GROUPS, 3 * one);
    const bool skips_first = window->bins.live[0] == 0 || window_skips_foot(window);
    bins_begin(groups, skips_first ? window->top : window->bins.first, 0);
    if (!window_reaches_above_list(window))
        bins_add(groups, counting, window->start);
    double size = one, reached = one;
    while (reached < total - size / 2) {
        const struct cut cut = record_cut_at_barrier(
            counting->record, shape_barrier_at_counts_V(&window->shape, reached),
            groups->last.mark);
        if (cut.barrier_V > end.barrier_V && cut.barrier_V < counting->record->barrier_V[0])
            bins_add(groups, counting, cut);
        size = fmin(2 * size, largest);
        reached += size;
    }
    bins_add(groups, counting, end);
}

/* The variance of the plasma's counts in a bin over their mean. Each escape holds back the rest by
 * a fixed step, which leaves only part of each gap to chance. Those that the detector misses make
 * the counts less regular again; with a free amplitude their number is not known. */
static void find_variance_shares(const struct task *task, const struct window *window,
                                 const struct bins *bins, const double *signal, double *shares)
{
    const struct model *model = &task->model;
    const struct parameters *at = &window->fit.parameters;
    const double step_V =
        model_has_free_amplitude(model)
            ? 0
            : model->kind->feedback_kT(model, at) * at->thermal_V / (2 * at->cylinder_counts);
    const double leniency = window_leniency(task, window);
    for (size_t i = 0; i < bins->count; i++) {
        const double chance =
            fmax(1 - step_V * signal[i] / (bins->edge_V[i] - bins->edge_V[i + 1]), 0);
        shares[i] = fmax(1 - task->efficiency * (1 - chance * chance), LEAST_VARIANCE_SHARE) +
                    (leniency - 1);
    }
}

static double pearson_p_value(const struct task *task, const struct window *window)
{
    struct bins groups;
    struct expectation expected;
    cut_groups(task, window, &groups);
    expect_counts(&window->shape, &groups, &expected);
    double shares[MAX_EDGES];
    find_variance_shares(task, window, &groups, expected.signal, shares);

    /* Each fitted variable takes away one normal term. */
    const struct problem problem = window_problem(task, window);
    const double fitted = __builtin_popcount(problem_free_variables(&problem));
    double statistic = 0, cumulants[3] = {-fitted, -2 * fitted, -8 * fitted};
    double residual = 0, variance = 0;
    for (size_t i = 0; i < groups.count; i++) {
        const double live = fmax(groups.live[i], BINS_LEAST_LIVE);
        const double background = live * expected.background[i], signal = live * expected.signal[i];
        residual += groups.counts[i] - background - signal;
        variance += background + signal * shares[i];
        if (variance < LEAST_EXPECTED)
            continue;
        statistic += residual * residual / variance;
        cumulants[0] += 1;
        cumulants[1] += 2 + 1 / variance;
        cumulants[2] += 8 + 22 / variance + 1 / (variance * variance);
        residual = variance = 0;
    }
    if (cumulants[0] < 1)
        return NAN;
    const double scale = cumulants[2] / (4 * cumulants[1]);
    const double degrees = cumulants[1] / (2 * scale * scale);
    return chi_squared_tail(degrees + (statistic - cumulants[0]) / scale, degrees);
}

/* Gives each bin the weight that its variance calls for. */
static void weigh_bins(const struct task *task, struct window *window)
{
    struct bins *bins = &window->bins;
    struct expectation expected;
    double shares[MAX_EDGES];
    expect_counts(&window->shape, bins, &expected);
    find_variance_shares(task, window, bins, expected.signal, shares);
    for (size_t i = 0; i < bins->count; i++) {
        const double rest = expected.background[i] + DBL_MIN;
        const double weight = (expected.signal[i] + rest) / (shares[i] * expected.signal[i] + rest);
        bins->live[i] *= weight;
        bins->counts[i] *= weight;
    }
}

/* The least cost with a tail, whose counts take the place of exposure. `own` are the curve's counts
 * above each edge. */
static double cost_with_tail(const struct task *task, const struct window *window,
                             const double *own, double background, double hotness)
{
    struct bins bins;
    bins_copy(&bins, &window->bins);
    const double total = own[bins.count];
    double above[MAX_EDGES];
    for (size_t i = 0; i <= bins.count; i++)
        above[i] = total * pow(own[i] / total, 1 / hotness);
    for (size_t i = 0; i < bins.count; i++) {
        bins.held[i] = background * bins.exposure[i];
        bins.exposure[i] = above[i + 1] - above[i];
    }
    struct fit fit = window->fit;
    fit.parameters.background = FIRST_TAIL_SHARE;
    const bool has_tail = optimise(&(struct problem){&task->model, &bins, true}, &fit) &&
                          fit.parameters.background > 0;
    return has_tail ? fit.cost.value : INFINITY;
}

/* What the fit gains from a tail. A background that shows before the start is held; one that does
 * not may itself be the tail, and gives way to it. */
static double find_tail_gain(const struct task *task, const struct window *window)
{
    struct window weighted;
    window_copy(&weighted, window);
    weigh_bins(task, &weighted);
    if (window_fit_bins(task, &weighted) != TPAR_OK)
        return 0;
    const bool gives_way =
        window->reading == READING_BACKGROUND && window->start.counts == window->bins.first.counts;
    const double background = gives_way ? 0 : weighted.fit.parameters.background;
    double own[MAX_EDGES] = {0};
    for (size_t i = 0; i <= weighted.bins.count; i++)
        own[i] = shape_counts_above(&weighted.shape, weighted.bins.edge_V[i]);
    return weighted.fit.cost.value + (gives_way ? reading_price(task, window) : 0) -
           fmin(cost_with_tail(task, &weighted, own, background, NEAR_TAIL_HOTNESS),
                cost_with_tail(task, &weighted, own, background, FAR_TAIL_HOTNESS));
}

static double p_value_with_tail(const struct task *task, const struct window *window)
{
    const double p_value = pearson_p_value(task, window);
    if (isnan(p_value))
        return p_value;
    /* Half of all shots ask for no tail, so above a half only the first test counts. */
    const double gain = find_tail_gain(task, window);
    const double least = gain > 0 ? fmin(p_value, chi_squared_tail(2 * gain, 1) / 2) : p_value;
    return 1 - (1 - least) * fmax(1 - least, 0.5);
}

static bool is_rough(const struct task *task, const struct window *window)
{
    const struct bins *bins = &window->bins;
    struct expectation expected;
    double shares[MAX_EDGES], before = NAN, squares = 0, pairs = 0;
    expect_counts(&window->shape, bins, &expected);
    find_variance_shares(task, window, bins, expected.signal, shares);
    for (size_t i = 0; i < bins->count; i++) {
        const double signal = bins->live[i] * expected.signal[i];
        const double background = bins->live[i] * expected.background[i];
        if (signal < FEWEST_ROUGH_COUNTS)
            continue;
        const double residual =
            (bins->counts[i] - signal - background) / sqrt(shares[i] * signal + background);
        squares += isnan(before) ? 0 : pow(residual - before, 2) / 2;
        pairs += !isnan(before);
        before = residual;
    }
    return squares > ROUGH_VARIANCE_RATIO * pairs;
}

/* The noise is itself measured, so the ratio has Fisher's distribution. */
static double charge_p_value(const struct task *task, const struct window *window)
{
    const struct charge_view view = window_view(window);
    double degrees;
    const double statistic = charge_misfit(&view, &degrees) / window_leniency(task, window);
    if (!(degrees >= 1 && isfinite(statistic)))
        return NAN;
    return gsl_cdf_fdist_Q(statistic / degrees, degrees, CHARGE_NOISE_DEGREES);
}

double goodness_p_value(const struct task *task, const struct window *window, bool seeks_tail)
{
    if (task->counting.record->is_charge)
        return charge_p_value(task, window);
    double (*const test)(const struct task *, const struct window *) =
        seeks_tail ? p_value_with_tail : pearson_p_value;
    const double p_value = test(task, window);
    if (!(p_value < POOR_FIT_CHANCE && is_rough(task, window)))
        return p_value;
    /* Steps of the ramp too small to see bunch the counts, harmlessly, and hide their regularity.
     */
    struct task poisson = *task;
    poisson.efficiency = 0;
    return test(&poisson, window);
}
