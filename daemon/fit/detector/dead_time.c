#include "daemon/fit/detector/dead_time.h"

#include <gsl/gsl_sf_lambert.h>
#include <math.h>

#define PRIOR_COUNTS 1.0 /* With little to go by, arrivals are taken to be random. */
#define RATE_COUNTS 256.0
#define HIGHEST_PARALYSED_RATE 0.367 /* Just under 1/e. */

enum {
    MARKS_PER_RATE = 32,
    MOST_MARKS = 1024
};

/* The counts of a dead time around the cuts: over so many that its noise does not matter, but few
 * enough for the rate to hold. */
static double counts_per_dead_time(const struct counting *counting, struct cut from, struct cut to)
{
    const struct tpar_record *record = counting->record;
    const double margin = fmin(RATE_COUNTS - (to.counts - from.counts), from.counts) / 2;
    if (margin >= 1) {
        const size_t last = record_mark_past(record, to.counts + margin, to.mark) - 1;
        from = record_cut_at_mark(record, record_mark_past(record, from.counts - margin, 0) - 1);
        to = last > to.mark ? record_cut_at_mark(record, last) : to;
    }
    return (to.counts - from.counts) * counting->dead_time_s /
           counting_duration_s(counting, from, to);
}

double dead_time_lost_s(const struct counting *counting, struct cut from, struct cut to)
{
    const double plain_s =
        counting_counts(counting, from, to) * counting_unit(counting) * counting->dead_time_s;
    if (!counting->is_paralysable || plain_s == 0)
        return plain_s;
    /* With x arrivals in a dead time, x exp(-x) are counted, and exp(-x) of the time is live. */
    const double seen = fmin(counts_per_dead_time(counting, from, to), HIGHEST_PARALYSED_RATE);
    return plain_s * -expm1(gsl_sf_lambert_W0(-seen)) / seen;
}

double dead_time_share(const struct counting *counting, struct cut start, struct cut end)
{
    const struct tpar_record *record = counting->record;
    const double dead_s = counting->dead_time_s;
    size_t last = end.mark;
    /* In a long window the later counts are grouped. */
    while (last > start.mark + 1 && !record->exact[last] && !record->exact[last - 1])
        last -= (last - start.mark) / 16 + 1;

    double seen = PRIOR_COUNTS, expected = PRIOR_COUNTS;
    for (size_t used = 0; used < MOST_MARKS && last > start.mark + MARKS_PER_RATE;
         used += MARKS_PER_RATE, last -= MARKS_PER_RATE) {
        const struct cut first = record_cut_at_mark(record, last - MARKS_PER_RATE);
        struct cut before = first;
        double pairs = 0;
        for (size_t mark = first.mark + 1; mark <= last; mark++) {
            const struct cut cut = record_cut_at_mark(record, mark);
            if (record->exact[mark] && record->exact[mark - 1]) {
                const double ties = cut.counts - before.counts - 1;
                pairs += 1 + ties;
                seen += ties + (counting_duration_s(counting, before, cut) < 2.001 * dead_s);
            }
            before = cut;
        }
        const double dead = (before.counts - first.counts) * dead_s;
        const double live = counting_duration_s(counting, first, before) - dead;
        if (!(live > 0))
            return 1;
        expected -= pairs * expm1(-dead / live);
    }
    return fmin(seen / expected, 1);
}
