/* The histogram and fitted curve of a measurement, in even bins for the eye. */
#include <math.h>
#include <string.h>

#include "daemon/fit/measure.h"

static void cut_evenly(const struct counting *counting, double high_V, double low_V, size_t count,
                       struct bins *bins)
{
    /* A list's first count is on its first edge, and belongs to the bin below. */
    const struct tpar_record *record = counting->record;
    bins_begin(bins,
               high_V < record->barrier_V[0] ? record_cut_at_barrier(record, high_V, 0)
                                             : record_cut_at_mark(record, 0),
               0);
    for (size_t i = 1; i <= count; i++) {
        const double edge_V = high_V + (low_V - high_V) * (double)i / (double)count;
        bins_add(bins, counting, record_cut_at_barrier(record, edge_V, bins->last.mark));
    }
}

static void show_bins(const struct bins *bins, struct tpar_curve *curve)
{
    curve->bin_count = bins->count;
    for (size_t i = 0; i <= bins->count; i++)
        curve->edges_V[i] = bins->edge_V[i];
    for (size_t i = 0; i < bins->count; i++)
        curve->counts[i] = bins->counts[i];
}

static void draw_fit(const struct measurement *measurement, const struct tpar_record *record,
                     struct tpar_curve *curve, double *noise)
{
    const struct window *window = &measurement->window;
    struct counting counting = measurement->task.counting;
    counting.record = record;
    counting.bursts.count = 0; /* They are shown, though not fitted. */
    const struct shape *shape = &window->shape;

    /* From before the first count to a third past the window, with a few counts to a bin. */
    const double unit = window->noise.per_signal, end_V = window->end.barrier_V;
    const double high_V = shape_barrier_at_counts_V(shape, 0.02 * unit);
    const double count = fmin(fmax(5 * sqrt(shape_counts_above(shape, end_V) / unit), 24), 96);
    const double low_V = end_V - (high_V - end_V) / 3;
    if (record->is_charge) {
        const struct charge_view view = window_view(window);
        charge_draw(&view, record, high_V, low_V, count, curve, noise);
        return;
    }
    struct bins bins;
    struct expectation expected;
    /* Where the record begins later, as a list does, its first bin is not to be a sliver. */
    const double first_V = fmin(high_V, record->barrier_V[0]);
    cut_evenly(&counting, first_V, low_V,
               (size_t)fmax(count * ((first_V - low_V) / (high_V - low_V)), 1), &bins);
    expect_counts(shape, &bins, &expected);
    const double counts = counting_unit(&counting);
    for (size_t i = 0; i < bins.count; i++) {
        bins.counts[i] *= counts;
        curve->fitted[i] =
            counts * fmax(bins.live[i], 0) * (expected.signal[i] + expected.background[i]);
    }
    show_bins(&bins, curve);
}

void measurement_draw(const struct measurement *measurement, const struct tpar_record *record,
                      struct tpar_curve *curve, double noise[TPAR_CURVE_MAX_BINS])
{
    memset(noise, 0, TPAR_CURVE_MAX_BINS * sizeof *noise);
    curve->bin_count = 0;
    curve->edges_V[0] = 0;
    if (record->mark_count < 2)
        return;
    if (measurement->has_fit) {
        draw_fit(measurement, record, curve, noise);
        return;
    }
    struct bins bins;
    cut_evenly(&(struct counting){record}, record->barrier_V[0], record_end(record).barrier_V,
               TPAR_CURVE_MAX_BINS, &bins);
    if (record->is_charge)
        charge_draw_unfitted(record, &bins);
    for (size_t i = 0; i < bins.count; i++)
        curve->fitted[i] = NAN;
    show_bins(&bins, curve);
}
