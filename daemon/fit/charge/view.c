#include "daemon/fit/charge/view.h"

#include "daemon/fit/charge/charge.h"
#define FOOT_SHARE 2e-3   /* Of the window's signal. */
#define MOST_KURTOSIS 0.5 /* A stretch goes on until its sum is so nearly Gaussian. */

enum {
    STRETCHES = 10
};

double charge_misfit(const struct charge_view *view, double *degrees_of_freedom)
{
    const struct bins *bins = view->bins;
    struct expectation expected;
    struct charge_filter filter = *view->filter;
    double residuals[CHARGE_ROWS];
    expect_counts(view->shape, bins, &expected);
    filter_add_curve(&filter, &expected);
    filter_residuals(&filter, bins, expected.signal, residuals);

    const double foot_V = shape_barrier_at_counts_V(
        view->shape, FOOT_SHARE * shape_counts_above(view->shape, bins->last.barrier_V));
    size_t first = 0;
    while (first + 1 < bins->count && bins->edge_V[first + 1] > foot_V)
        first++;
    const double least_bins = (double)(bins->count - first) / STRETCHES;
    double statistic = 0, sum = 0, count = 0, kurtosis = 0, taken[CHARGE_SERIES] = {0};
    *degrees_of_freedom = 0;
    for (size_t i = first; i < bins->count; i++) {
        sum += residuals[i];
        count++;
        kurtosis += kalman_kurtosis(&filter.kalman.steps[i], view->noise, expected.signal[i]);
        for (size_t k = 0; k < filter.term_count; k++)
            taken[k] += filter.basis[k][i];
        if ((count < least_bins || kurtosis > MOST_KURTOSIS * count * count) && i + 1 < bins->count)
            continue;
        statistic += sum * sum / count;
        *degrees_of_freedom += 1;
        for (size_t k = 0; k < filter.term_count; k++) {
            *degrees_of_freedom -= taken[k] * taken[k] / count;
            taken[k] = 0;
        }
        sum = count = kurtosis = 0;
    }
    return statistic;
}

double charge_baseline_climb(const struct charge_view *view)
{
    const struct bins *bins = view->bins;
    struct expectation expected;
    double baseline[CHARGE_BINS];
    expect_counts(view->shape, bins, &expected);
    filter_baseline(view->filter, bins, view->noise, expected.signal, bins, baseline);
    const size_t last = bins->count - 1;
    const double climb = baseline[last] - baseline[0] * bins->exposure[last] / bins->exposure[0];
    return climb / fabs(bins->counts[last] - baseline[last]);
}

/* From the middle of each bin to that of the next. */
static void show_as_flow(const struct bins *bins, struct tpar_curve *curve, double *noise)
{
    for (size_t i = 0; i < curve->bin_count; i++) {
        curve->edges_V[i] = (bins->edge_V[i] + bins->edge_V[i + 1]) / 2;
        if (i + 1 == curve->bin_count)
            break;
        const double before = bins->exposure[i], after = bins->exposure[i + 1];
        curve->counts[i] = curve->counts[i + 1] / after - curve->counts[i] / before;
        curve->fitted[i] = curve->fitted[i + 1] / after - curve->fitted[i] / before;
        noise[i] = noise[i + 1] / (after * after) + noise[i] / (before * before);
    }
    noise[--curve->bin_count] = 0;
}

void charge_draw(const struct charge_view *view, const struct tpar_record *record, double high_V,
                 double low_V, double count, struct tpar_curve *curve, double *noise)
{
    const struct charge_noise *sizes = view->noise;
    const struct cut from = record_cut_at_barrier(record, high_V, 0);
    const struct cut to = record_cut_at_barrier(record, low_V, from.mark);
    struct bins bins;
    const double steps = (to.time_s - from.time_s) / sizes->bin_s;
    const double each = fmax(round(steps / count), ceil(steps / TPAR_CURVE_MAX_BINS));
    charge_cut_bins(record, sizes, from, to, fmax(each, 1) * sizes->bin_s, CHARGE_BINS, &bins);
    if (bins.count < 2)
        return;

    struct expectation expected;
    struct kalman kalman;
    struct flow flow = {0};
    double baseline[CHARGE_BINS], output[CHARGE_BINS];
    expect_counts(view->shape, view->bins, &expected);
    filter_baseline(view->filter, view->bins, sizes, expected.signal, &bins, baseline);
    expect_counts(view->shape, &bins, &expected);
    kalman_build(&bins, sizes, &flow, &kalman);
    kalman_respond(&kalman, expected.signal, output);

    const double unit = sizes->per_signal;
    curve->bin_count = bins.count;
    curve->edges_V[0] = bins.edge_V[0];
    for (size_t i = 0; i < bins.count; i++) {
        const double samples = bins.exposure[i];
        const double alike = fmin(samples, 1 + 2 * sizes->wander_s / record->sample_s);
        curve->edges_V[i + 1] = bins.edge_V[i + 1];
        curve->counts[i] = (bins.counts[i] - baseline[i]) / unit;
        curve->fitted[i] = output[i] / unit;
        noise[i] = samples * (sizes->white + alike * sizes->wander) / (unit * unit);
    }
    if (record->is_integrated)
        show_as_flow(&bins, curve, noise);
}

void charge_draw_unfitted(const struct tpar_record *record, struct bins *bins)
{
    double lowest = INFINITY;
    for (size_t i = 0; i < bins->count; i++) {
        const double samples = round((bins->edge_s[i + 1] - bins->edge_s[i]) / record->sample_s);
        bins->counts[i] /= fmax(samples, 1);
        lowest = samples > 0 ? fmin(lowest, bins->counts[i]) : lowest;
    }
    for (size_t i = 0; i < bins->count; i++)
        bins->counts[i] = fmax(bins->counts[i] - lowest, 0) / sqrt(fmax(lowest, 1));
}
