#include "daemon/fit/detector/dead_time.h"

#include <math.h>

#define PRIOR_COUNTS 1.0 /* With little to go by, arrivals are taken to be random. */

enum {
    MARKS_PER_RATE = 32,
    MOST_MARKS = 1024
};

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
