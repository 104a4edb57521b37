#include "daemon/fit/bins.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "daemon/fit/detector/dead_time.h"

#define WIDEST_KT 0.125
#define PROVISIONAL_KT 0.25
#define WIDTH_KT_PER_ROOT_COUNT 0.002

/* Each makes at most two bins: itself, and the empty stretch above it. */
enum {
    MAX_OCCUPIED = 250
};

void bins_begin(struct bins *bins, struct cut first, double strays_per_V)
{
    bins->count = 0;
    bins->first = bins->last = first;
    bins->strays_per_V = strays_per_V;
    bins->edge_V[0] = first.barrier_V;
    bins->edge_s[0] = first.time_s;
}

void bins_copy(struct bins *to, const struct bins *from)
{
    const size_t bytes = (from->count + 1) * sizeof(double);
    memcpy(to, from, offsetof(struct bins, edge_V) + bytes);
    memcpy(to->edge_s, from->edge_s, bytes);
    memcpy(to->counts, from->counts, bytes);
    memcpy(to->exposure, from->exposure, bytes);
    memcpy(to->held, from->held, bytes);
    memcpy(to->live, from->live, bytes);
}

double bins_cost(const struct bins *bins, size_t index, double mean)
{
    const double strays = fmin(bins->strays_per_V * (bins->edge_V[index] - bins->edge_V[index + 1]),
                               BINS_MOST_STRAYS);
    return bins->live[index] * mean - bins->counts[index] * log(mean * mean + strays * strays) / 2;
}

void bins_add(struct bins *bins, const struct counting *counting, struct cut to)
{
    struct cut from = bins->last;
    if (!(to.barrier_V < from.barrier_V))
        return;
    assert(bins->count + 4 < MAX_EDGES);
    const size_t i = bins->count++;
    bins->held[i] = 0;
    if (from.barrier_V > counting->record->barrier_V[0])
        from.barrier_V = counting->record->barrier_V[0];
    const double duration_s = counting_duration_s(counting, from, to);
    bins->edge_V[i + 1] = to.barrier_V;
    bins->edge_s[i + 1] = bins->edge_s[i] + duration_s;
    bins->counts[i] = counting_counts(counting, from, to);
    bins->exposure[i] = counting_exposure(counting, from, to);
    bins->live[i] = 1;
    if (counting->dead_time_s > 0 && duration_s > 0)
        bins->live[i] -= dead_time_lost_s(counting, from, to) / duration_s;
    bins->last = to;
}

void bins_skip(struct bins *bins, const struct counting *counting, struct cut to)
{
    const size_t index = bins->count;
    bins_add(bins, counting, to);
    if (bins->count > index)
        bins->counts[index] = bins->live[index] = 0;
}

/* Bins of width h kT move the temperature of n counts by h / sqrt(12 n), so few counts need narrow
 * bins, and can afford them. */
double bins_width_V(const struct bins *bins, struct cut end, double thermal_V, bool are_provisional)
{
    const double counts = end.counts - bins->last.counts;
    const double span_V = bins->last.barrier_V - end.barrier_V;
    const double width_V =
        thermal_V * (are_provisional ? PROVISIONAL_KT
                                     : fmin(WIDTH_KT_PER_ROOT_COUNT * sqrt(counts + 1), WIDEST_KT));
    return fmax(width_V, span_V / (counts < MAX_OCCUPIED ? 1e6 : MAX_OCCUPIED));
}

void bins_fill(struct bins *bins, const struct counting *counting, struct cut end, double width_V)
{
    const struct tpar_record *record = counting->record;
    const double inverse_width = 1 / width_V;
    while (bins->last.counts < end.counts && bins->count < 2 * MAX_OCCUPIED + 4) {
        const size_t mark = record_mark_past(record, bins->last.counts, bins->last.mark);
        const double cell = floor((record->barrier_V[mark] - end.barrier_V) * inverse_width);
        const double bottom_V = fmin(end.barrier_V + cell * width_V, record->barrier_V[mark]);
        const double top_V = record->exact[mark] ? end.barrier_V + (cell + 1) * width_V
                                                 : record->barrier_V[mark - 1];
        if (top_V < bins->last.barrier_V - 0.01 * width_V && top_V > bottom_V)
            bins_add(bins, counting, record_cut_at_barrier(record, top_V, bins->last.mark));

        /* Counts on the top edge itself, such as a list's first, go into the bin below. */
        const double next_V = bottom_V < bins->last.barrier_V ? bottom_V : bottom_V - width_V;
        const struct cut next = record_cut_at_barrier(record, next_V, mark);
        if (!(next.barrier_V > end.barrier_V && next.barrier_V < bins->last.barrier_V))
            break;
        bins_add(bins, counting, next);
    }
    bins_add(bins, counting, end);
}
