#include "daemon/fit/record.h"

#include <math.h>
#include <stdlib.h>

static bool grow(double **values, size_t capacity)
{
    double *grown = reallocarray(*values, capacity, sizeof(double));
    if (grown)
        *values = grown;
    return grown;
}

bool record_reserve(struct tpar_record *record, size_t capacity)
{
    if (capacity <= record->capacity)
        return true;
    if (capacity < record->capacity + record->capacity / 2 + 256)
        capacity = record->capacity + record->capacity / 2 + 256;
    if (!grow(&record->barrier_V, capacity) || !grow(&record->counts, capacity) ||
        !grow(&record->time_s, capacity))
        return false;
    bool *exact = reallocarray(record->exact, capacity, sizeof(bool));
    if (!exact)
        return false;
    record->exact = exact;
    record->capacity = capacity;
    return true;
}

bool record_append(struct tpar_record *record, struct cut cut, bool exact)
{
    if (!record_reserve(record, record->mark_count + 1))
        return false;
    record_put(record, record->mark_count++, cut, exact);
    return true;
}

void record_release(struct tpar_record *record)
{
    free(record->barrier_V);
    free(record->counts);
    free(record->time_s);
    free(record->exact);
    *record = (struct tpar_record){0};
}

void tpar_record_free(struct tpar_record *record)
{
    if (record)
        record_release(record);
    free(record);
}

/* The first index from `from` at which sign * values exceeds sign * limit. It gallops, since the
 * answer is usually near. */
static inline size_t first_beyond(const double *values, size_t count, size_t from, double sign,
                                  double limit)
{
    size_t low = from, high = from;
    for (size_t stride = 1; high < count && sign * values[high] <= sign * limit; stride *= 4) {
        low = high + 1;
        high += stride;
    }
    high = high < count ? high : count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const bool beyond = sign * values[middle] > sign * limit;
        high = beyond ? middle : high;
        low = beyond ? low : middle + 1;
    }
    return low;
}

size_t record_mark_past(const struct tpar_record *record, double counts, size_t from)
{
    return first_beyond(record->counts, record->mark_count, from, 1, counts);
}

struct cut record_cut_at_barrier(const struct tpar_record *record, double barrier_V, size_t from)
{
    size_t next = first_beyond(record->barrier_V, record->mark_count, from, -1, barrier_V);
    if (next == from)
        return record_cut_at_mark(record, from);
    struct cut cut = record_cut_at_mark(record, next - 1);
    if (next == record->mark_count || cut.barrier_V == barrier_V)
        return cut;

    const struct cut after = record_cut_at_mark(record, next);
    if (after.counts > cut.counts && !record->exact[next]) {
        next = first_beyond(record->barrier_V, record->mark_count, next, -1, after.barrier_V);
        return record_cut_at_mark(record, next - 1);
    }
    cut.time_s += (after.time_s - cut.time_s) * (cut.barrier_V - barrier_V) /
                  (cut.barrier_V - after.barrier_V);
    cut.barrier_V = barrier_V;
    return cut;
}

static double rate_fit(double counts, double exposure)
{
    return counts > 0 ? counts * log(counts / exposure) : 0;
}

double two_rate_gain(double counts, double exposure, double other_counts, double other_exposure)
{
    return rate_fit(counts, exposure) + rate_fit(other_counts, other_exposure) -
           rate_fit(counts + other_counts, exposure + other_exposure);
}

struct tpar_record *record_excerpt(const struct tpar_record *record, struct cut start,
                                   double last_counts, double thermal_V)
{
    struct tpar_record *copy = malloc(sizeof *copy);
    if (!copy)
        return NULL;
    *copy = (struct tpar_record){.has_times = record->has_times,
                                 .is_list = record->is_list,
                                 .is_bunched = record->is_bunched,
                                 .is_charge = record->is_charge,
                                 .is_integrated = record->is_integrated,
                                 .sample_s = record->sample_s};
    struct cut kept = record_cut_at_mark(record, 0);
    bool whole = record_append(copy, kept, false);
    while (whole && kept.mark + 1 < record->mark_count && kept.counts < last_counts) {
        size_t mark = kept.mark + 1;
        if (record->is_charge) { /* Its lead-in shows the baseline, and its bins must stay even. */
            mark = first_beyond(record->barrier_V, record->mark_count, mark, -1,
                                kept.barrier_V - 0.02 * thermal_V);
            mark += mark < start.mark ? (start.mark - mark) / 1024 : 0;
            mark -= mark == record->mark_count;
        } else if (kept.mark < start.mark) {
            mark += (start.mark - mark) / 16;
        } else {
            const size_t by_count = record_mark_past(
                record, kept.counts + floor((kept.counts - start.counts) / 512), mark);
            const size_t by_fall = first_beyond(record->barrier_V, record->mark_count, mark, -1,
                                                kept.barrier_V - 0.05 * thermal_V);
            mark = by_count < by_fall ? by_count : by_fall;
            mark -= mark == record->mark_count;
        }
        const bool exact = record->exact[mark] && record->counts[mark - 1] == kept.counts;
        kept = record_cut_at_mark(record, mark);
        whole = record_append(copy, kept, exact);
    }
    if (whole)
        return copy;
    tpar_record_free(copy);
    return NULL;
}
