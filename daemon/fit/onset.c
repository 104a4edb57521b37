/* The record is split where two rates explain it best. The part before the split is then split
 * again, and so on down the exponential tail until only background is left. */
#include "daemon/fit/onset.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

#include "daemon/fit/charge/rise.h"
#include "daemon/fit/charge/trace.h"

/* In log likelihood. The first decides whether there is a plasma at all. */
#define SIGNAL_GAIN 14.0
#define TAIL_GAIN 7.0
#define FEWEST_COUNTS_AFTER 4

/* Steps down the tail are each a few kT long. One this much longer than the last has leapt to a
 * drift in the background, unless it adds these shares of the signal and of the counts so far. */
#define LONGEST_STEP_RATIO 8.0
#define LEAP_SIGNAL_SHARE 0.2
#define LEAP_COUNT_SHARE 0.75

#define REGULAR_CHANCE 1e-5
#define BASELINE_S 0.1 /* Of a charge signal: whole periods of either mains. */

enum {
    COARSE_SPLITS = 16,
    EXCESS_PARTS = 32,
    REGULAR_GROUP = 4,
    FEWEST_REGULAR_PAIRS = 6,
    MOST_REGULAR_MARKS = 2000,
};

/* Counts and exposure since the record began. */
struct total {
    double counts, exposure;
};

static struct total total_at(const struct counting *counting, size_t mark)
{
    const struct cut first = record_cut_at_mark(counting->record, 0);
    const struct cut cut = record_cut_at_mark(counting->record, mark);
    return (struct total){counting_counts(counting, first, cut),
                          counting_exposure(counting, first, cut)};
}

/* The best place for a rise before mark `end`, or mark 0 if there is none. */
struct split {
    size_t mark, end;
    double gain;
};

static void try_split(const struct counting *counting, size_t mark, struct split *best)
{
    const struct total before = total_at(counting, mark), all = total_at(counting, best->end);
    const struct total after = {all.counts - before.counts, all.exposure - before.exposure};
    if (after.counts < FEWEST_COUNTS_AFTER || after.exposure <= 0 ||
        after.counts * before.exposure <= before.counts * after.exposure)
        return;
    const double gain = two_rate_gain(before.counts, before.exposure, after.counts, after.exposure);
    if (gain > best->gain)
        *best = (struct split){mark, best->end, gain};
}

/* Searches from coarse to fine. */
static struct split split_before(const struct counting *counting, size_t end)
{
    struct split best = {0, end, 0};
    size_t step = end / COARSE_SPLITS + 1;
    for (size_t mark = step; mark < end; mark += step)
        try_split(counting, mark, &best);
    for (size_t distance = 1; distance < step; distance *= 2) {
        try_split(counting, distance, &best);
        try_split(counting, end - distance, &best);
    }
    while (step > 1 && best.mark > 0) {
        step = (step + 1) / 2;
        const size_t middle = best.mark;
        if (middle > step)
            try_split(counting, middle - step, &best);
        if (middle + step < end)
            try_split(counting, middle + step, &best);
    }
    return best;
}

/* Where the largest excess over the mean rate ends. The empty trap after it would hide the rise. */
static size_t end_of_excess(const struct counting *counting, size_t last)
{
    const struct total all = total_at(counting, last);
    double lowest = 0, largest = 0;
    size_t end = last;
    for (size_t part = 1; part <= EXCESS_PARTS; part++) {
        const size_t mark = last * part / EXCESS_PARTS;
        const struct total total = total_at(counting, mark);
        const double excess = total.counts - all.counts * total.exposure / all.exposure;
        lowest = fmin(lowest, excess);
        if (excess - lowest > largest) {
            largest = excess - lowest;
            end = mark;
        }
    }
    return end;
}

static bool continues_rise(const struct counting *counting, struct split earlier,
                           struct split later, size_t signal_end)
{
    const double *barrier_V = counting->record->barrier_V;
    if (barrier_V[earlier.mark] - barrier_V[earlier.end] <=
        LONGEST_STEP_RATIO * (barrier_V[later.mark] - barrier_V[later.end]))
        return true;
    const struct total from = total_at(counting, earlier.mark),
                       to = total_at(counting, earlier.end);
    const double added = to.counts - from.counts * to.exposure / from.exposure;
    return added > LEAP_SIGNAL_SHARE * (total_at(counting, signal_end).counts - to.counts) &&
           added > LEAP_COUNT_SHARE * to.counts;
}

static bool find_in_charge(const struct tpar_record *record, struct onset *onset)
{
    struct rise rises[MOST_RISES];
    const size_t count = rise_find(record, 0, rises, MOST_RISES);
    if (count == 0)
        return false;
    const struct cut foot = trace_cut(record, rise_foot_s(record, &rises[count - 1]));
    const double level = trace_level(record, foot.time_s - BASELINE_S, foot.time_s);
    *onset = (struct onset){foot, level / record->sample_s};
    return true;
}

bool onset_find(const struct counting *counting, size_t last, struct onset *onset)
{
    if (counting->record->is_charge)
        return find_in_charge(counting->record, onset);
    if (counting->record->mark_count < FEWEST_MARKS || !(total_at(counting, last).exposure > 0))
        return false;
    struct split split = split_before(counting, end_of_excess(counting, last));
    if (split.gain < SIGNAL_GAIN)
        split = split_before(counting, last);
    if (split.gain < SIGNAL_GAIN)
        return false;

    for (const size_t signal_end = split.end;;) {
        const struct split earlier = split_before(counting, split.mark);
        if (earlier.gain < TAIL_GAIN || !continues_rise(counting, earlier, split, signal_end))
            break;
        split = earlier;
    }
    const struct total before = total_at(counting, split.mark);
    *onset = (struct onset){record_cut_at_mark(counting->record, split.mark),
                            before.counts / before.exposure};
    return true;
}

static double net_to(const struct counting *counting, const struct onset *onset, size_t mark)
{
    return counting_net(counting, onset->background, onset->cut,
                        record_cut_at_mark(counting->record, mark));
}

struct cut onset_reach(const struct counting *counting, const struct onset *onset,
                       double net_counts)
{
    const struct tpar_record *record = counting->record;
    for (size_t distance = FEWEST_MARKS; onset->cut.mark + distance < record->mark_count;
         distance += distance / 8 + 1) {
        const struct cut cut = record_cut_at_mark(record, onset->cut.mark + distance);
        const double background = onset->background * counting_exposure(counting, onset->cut, cut);
        const double net = net_to(counting, onset, cut.mark);
        if (net >= net_counts && net * net >= net_counts * background &&
            cut.barrier_V < onset->cut.barrier_V)
            return cut;
    }
    return record_end(record);
}

double onset_net_counts(const struct counting *counting, const struct onset *onset, size_t mark)
{
    const struct tpar_record *record = counting->record;
    if (!record->is_integrated)
        return net_to(counting, onset, mark);
    const double time_s = record->time_s[mark];
    return trace_level(record, time_s - record->sample_s, time_s + record->sample_s) -
           onset->background * record->sample_s;
}

struct cut onset_cut_after(const struct counting *counting, const struct onset *onset,
                           double net_counts)
{
    const struct tpar_record *record = counting->record;
    const size_t last = record->mark_count - 1;
    const double enough = net_counts - 0.5;
    size_t low = onset->cut.mark < last ? onset->cut.mark : last, high = low;
    for (size_t stride = 1; high < last && onset_net_counts(counting, onset, high) < enough;
         stride *= 2) {
        low = high;
        high = high + stride < last ? high + stride : last;
    }
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        *(onset_net_counts(counting, onset, middle) < enough ? &low : &high) = middle;
    }
    return record_cut_at_barrier(record, record->barrier_V[high], high);
}

/* Compares neighbouring stretches of equal count, so that a slow change of rate does not matter.
 * For random counts the difference of two over their sum has the variance 1 / (2 group + 1). */
bool onset_is_regular(const struct tpar_record *record, size_t end)
{
    const size_t group = REGULAR_GROUP;
    const double *barrier_V = record->barrier_V;
    double squares = 0, pairs = 0;
    end = end < MOST_REGULAR_MARKS ? end : MOST_REGULAR_MARKS;
    for (size_t mark = end / 4; mark + 2 * group < end; mark += 2 * group, pairs++) {
        const double first_V = barrier_V[mark] - barrier_V[mark + group];
        const double second_V = barrier_V[mark + group] - barrier_V[mark + 2 * group];
        if (!record->exact[mark + group] || first_V + second_V <= 0)
            return false;
        squares += pow((first_V - second_V) / (first_V + second_V), 2) * (double)(2 * group + 1);
    }
    return pairs >= FEWEST_REGULAR_PAIRS && squares < pairs &&
           gsl_cdf_chisq_P(squares, pairs) < REGULAR_CHANCE;
}
