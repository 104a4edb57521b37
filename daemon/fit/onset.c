/* The record is split where two rates explain it best. The part before the split is then split
 * again, and so on down the exponential tail until only background is left. */
#include "daemon/fit/onset.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* In log likelihood. The first decides whether there is a plasma at all. */
#define FIRST_SPLIT_GAIN 14.0
#define LATER_SPLIT_GAIN 7.0
#define FEWEST_COUNTS_AFTER 4

struct search {
    const struct tpar_record *record;
    bool by_time;
    size_t end;
    size_t best;
    double best_fit; /* Log likelihood of the best split, or of none. */
};

static double exposure_to(const struct search *search, size_t mark)
{
    return cut_exposure(record_cut_at_mark(search->record, 0),
                        record_cut_at_mark(search->record, mark), search->by_time);
}

static double log_likelihood(double counts, double exposure)
{
    return counts > 0 ? counts * log(counts / exposure) : 0;
}

static void try_split(struct search *search, size_t mark)
{
    const double *counts = search->record->counts;
    const double before = counts[mark], after = counts[search->end] - before;
    const double early = exposure_to(search, mark), late = exposure_to(search, search->end) - early;
    if (after < FEWEST_COUNTS_AFTER || late <= 0 || after * early <= before * late)
        return;
    const double fit = log_likelihood(before, early) + log_likelihood(after, late);
    if (fit > search->best_fit) {
        search->best_fit = fit;
        search->best = mark;
    }
}

/* Searches from coarse to fine, and returns what the best split gains over a single rate. */
static double split(struct search *search, size_t end)
{
    const double flat = log_likelihood(search->record->counts[end], exposure_to(search, end));
    search->end = end;
    search->best = 0;
    search->best_fit = flat;

    size_t step = end / 16 + 1;
    for (size_t mark = step; mark < end; mark += step)
        try_split(search, mark);
    for (size_t distance = 1; distance < step; distance *= 2) {
        try_split(search, distance);
        try_split(search, end - distance);
    }
    while (step > 1 && search->best > 0) {
        step = (step + 1) / 2;
        const size_t middle = search->best;
        if (middle > step)
            try_split(search, middle - step);
        if (middle + step < end)
            try_split(search, middle + step);
    }
    return search->best_fit - flat;
}

/* Where the largest excess over the mean rate ends. The empty trap after it would hide the rise. */
static size_t end_of_excess(const struct search *search)
{
    const size_t last = search->record->mark_count - 1;
    const double rate = search->record->counts[last] / exposure_to(search, last);
    double lowest = 0, largest = 0;
    size_t end = last;
    for (size_t part = 1; part <= 32; part++) {
        const size_t mark = last * part / 32;
        const double excess = search->record->counts[mark] - rate * exposure_to(search, mark);
        lowest = fmin(lowest, excess);
        if (excess - lowest > largest) {
            largest = excess - lowest;
            end = mark;
        }
    }
    return end;
}

/* Steps down the tail are each a few kT long. One far longer than the last has leapt to a burst
 * or drift in the background, unless it holds a real share of the signal. */
static bool continues_rise(const struct search *search, size_t previous_end, size_t signal_end)
{
    const double *barrier_V = search->record->barrier_V, *counts = search->record->counts;
    const size_t from = search->best, to = search->end;
    if (barrier_V[from] - barrier_V[to] <= 8 * (barrier_V[to] - barrier_V[previous_end]))
        return true;
    const double background = counts[from] / exposure_to(search, from);
    const double added = counts[to] - background * exposure_to(search, to);
    return added > 0.2 * (counts[signal_end] - counts[to]) && added > 0.75 * counts[to];
}

bool onset_find(const struct tpar_record *record, bool by_time, struct onset *onset)
{
    struct search search = {record, by_time};
    if (record->mark_count < 3 || !(exposure_to(&search, record->mark_count - 1) > 0))
        return false;
    size_t signal_end = end_of_excess(&search);
    if (!(split(&search, signal_end) >= FIRST_SPLIT_GAIN)) {
        signal_end = record->mark_count - 1;
        if (!(split(&search, signal_end) >= FIRST_SPLIT_GAIN))
            return false;
    }

    size_t mark = search.best, previous = signal_end;
    while (split(&search, mark) >= LATER_SPLIT_GAIN &&
           continues_rise(&search, previous, signal_end)) {
        previous = mark;
        mark = search.best;
    }
    onset->cut = record_cut_at_mark(record, mark);
    onset->background = onset->cut.counts / exposure_to(&search, mark);
    return true;
}

struct cut onset_reach(const struct tpar_record *record, bool by_time, const struct onset *onset,
                       double net_counts)
{
    for (size_t distance = 3; onset->cut.mark + distance < record->mark_count;
         distance += distance / 8 + 1) {
        const struct cut cut = record_cut_at_mark(record, onset->cut.mark + distance);
        const double background = onset->background * cut_exposure(onset->cut, cut, by_time);
        const double net = cut.counts - onset->cut.counts - background;
        if (net >= net_counts && net * net >= net_counts * background &&
            cut.barrier_V < onset->cut.barrier_V)
            return cut;
    }
    return record_end(record);
}

static double net_to(const struct tpar_record *record, bool by_time, const struct onset *onset,
                     size_t mark)
{
    const struct cut cut = record_cut_at_mark(record, mark);
    return cut.counts - onset->cut.counts -
           onset->background * cut_exposure(onset->cut, cut, by_time);
}

struct cut onset_cut_after(const struct tpar_record *record, bool by_time,
                           const struct onset *onset, double net_counts)
{
    const size_t last = record->mark_count - 1;
    size_t low = onset->cut.mark < last ? onset->cut.mark : last, high = low;
    for (size_t stride = 1; high < last && net_to(record, by_time, onset, high) < net_counts - 0.5;
         stride *= 2) {
        low = high;
        high = high + stride < last ? high + stride : last;
    }
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        *(net_to(record, by_time, onset, middle) < net_counts - 0.5 ? &low : &high) = middle;
    }
    return record_cut_at_barrier(record, record->barrier_V[high], high);
}

double onset_tail_counts(const struct tpar_record *record, const struct onset *onset)
{
    double net = net_to(record, true, onset, record->mark_count - 1), highest_per_V = 0;
    for (struct cut later = onset_cut_after(record, true, onset, net /= 2); net > 1;) {
        const struct cut cut = onset_cut_after(record, true, onset, net /= 2);
        const double span_V = cut.barrier_V - later.barrier_V;
        if (span_V <= 0 || net < highest_per_V * span_V / 7)
            break;
        highest_per_V = fmax(highest_per_V, net / span_V);
        later = cut;
    }
    return net;
}

/* Compares neighbouring stretches of equal count, so that a slow change of rate does not matter.
 * For random counts the difference of two over their sum has the variance 1 / (2 group + 1). */
bool onset_is_regular(const struct tpar_record *record)
{
    const size_t group = 4, end = record->mark_count < 2000 ? record->mark_count : 2000;
    const double *barrier_V = record->barrier_V;
    double squares = 0, pairs = 0;
    for (size_t mark = end / 4; mark + 2 * group < end; mark += 2 * group, pairs++) {
        const double first_V = barrier_V[mark] - barrier_V[mark + group];
        const double second_V = barrier_V[mark + group] - barrier_V[mark + 2 * group];
        if (!record->exact[mark + group] || first_V + second_V <= 0)
            return false;
        squares += pow((first_V - second_V) / (first_V + second_V), 2) * (double)(2 * group + 1);
    }
    return pairs >= 6 && squares < pairs && gsl_cdf_chisq_P(squares, pairs) < 1e-5;
}
