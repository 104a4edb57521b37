#include "daemon/analysis/lead_in.h"

#include <math.h>

#include "daemon/fit/charge/rise.h"

#define SURE_HEIGHT 7.0 /* Noise never reaches it, however long the wait. */
#define DARK_DRIFT 0.1  /* The share by which a dark rate may change. */

enum {
    TESTED_PARTS = 256,
    WHOLE_MARKS = LEAD_IN_MOST_MARKS / 2,
    THINNED_MARKS = LEAD_IN_MOST_MARKS / 8
};

static bool rises(const struct tpar_record *record)
{
    const struct cut first = record_cut_at_mark(record, 0);
    for (size_t part = 1; part < TESTED_PARTS; part++) {
        const size_t last = record->mark_count - 1;
        const struct cut from = record_cut_at_mark(record, last * part / TESTED_PARTS);
        const struct cut to = record_cut_at_mark(record, last * (part + 1) / TESTED_PARTS);
        const double ratio = (to.time_s - from.time_s) / (from.time_s - first.time_s);
        const double expected = (from.counts + 1) * ratio;
        const double noise = sqrt(expected * (1 + ratio)) + 2;
        if (!(to.counts - from.counts < (1 + DARK_DRIFT) * expected + 6 * noise))
            return true;
    }
    return false;
}

static bool charge_rises(const struct tpar_record *record)
{
    struct rise rise;
    return rise_find(record, 0, &rise, 1) && rise.height > SURE_HEIGHT;
}

bool lead_in_thin(struct tpar_record *record)
{
    if (record->is_charge ? charge_rises(record) : rises(record))
        return false;
    const size_t count = record->mark_count, first_whole = count - WHOLE_MARKS;
    const double spacing_s = (record->time_s[first_whole] - record->time_s[0]) / THINNED_MARKS;
    record->mark_count = 0;
    for (size_t mark = 0; mark < count; mark++)
        if (mark == 0 || mark >= first_whole ||
            record->time_s[mark] > record_end(record).time_s + spacing_s)
            record_append(record, record_cut_at_mark(record, mark),
                          mark > first_whole && record->exact[mark]);
    return true;
}
