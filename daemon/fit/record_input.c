/* Records from what users have: escape voltages and histograms. */
#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/fit/onset.h"
#include "daemon/fit/record.h"

#define NARROW_SHARE 0.1 /* Of a record. A wider burst may be the plasma's dense end. */
#define LONE_STEPS 8.0

/* Voltages in rising order, and the counts at each. */
struct points {
    double *volts, *counts;
    size_t count;
    bool are_bins;
};

static void *refuse(const char **why, const char *message)
{
    *why = message;
    return NULL;
}

static void sort(struct points *points)
{
    double *volts = points->volts, *counts = points->counts;
    size_t rises = 0, falls = 0;
    for (size_t i = 1; i < points->count; i++) {
        rises += volts[i] > volts[i - 1];
        falls += volts[i] < volts[i - 1];
    }
    if (rises && falls) {
        gsl_sort2(volts, 1, counts, 1, points->count);
        return;
    }
    for (size_t low = 0, high = points->count - 1; falls && low < high; low++, high--) {
        const double low_volts = volts[low], low_counts = counts[low];
        volts[low] = volts[high], counts[low] = counts[high];
        volts[high] = low_volts, counts[high] = low_counts;
    }
}

static void merge_equal(struct points *points)
{
    size_t kept = 0;
    for (size_t i = 1; i < points->count; i++) {
        if (points->volts[i] == points->volts[kept]) {
            points->counts[kept] += points->counts[i];
        } else {
            points->volts[++kept] = points->volts[i];
            points->counts[kept] = points->counts[i];
        }
    }
    points->count = kept + 1;
}

static double least_step_V(const struct points *points)
{
    double least_V = INFINITY;
    for (size_t i = 1; i < points->count; i++)
        least_V = fmin(least_V, points->volts[i] - points->volts[i - 1]);
    return least_V;
}

/* The width of evenly spaced bins from which the empty ones were left out; else 0. */
static double sparse_width_V(const struct points *points)
{
    const double least_V = least_step_V(points);
    for (size_t i = 0; i < points->count; i++) {
        const double steps = i ? (points->volts[i] - points->volts[i - 1]) / least_V : 1;
        if (points->counts[i] == 0 || (steps < 5 && fabs(steps - round(steps)) > 0.05 * steps))
            return 0;
    }
    return least_V;
}

/* Centres printed with few digits would otherwise make equal bins seem to differ in width. */
static void undo_rounding(struct points *points)
{
    const double first_V = points->volts[0];
    const double width_V =
        (points->volts[points->count - 1] - first_V) / (double)(points->count - 1);
    for (size_t i = 0; i < points->count; i++)
        if (fabs(points->volts[i] - first_V - (double)i * width_V) > 0.3 * width_V)
            return;
    for (size_t i = 0; i < points->count; i++)
        points->volts[i] = first_V + (double)i * width_V;
}

/* Whether points that lie far from any other have half as many ties as the rest, or more. */
static bool has_ties_throughout(const struct points *points, double least_V, size_t ties)
{
    const double *volts = points->volts;
    double lone = 0, lone_ties = 0;
    for (size_t i = 1; i + 1 < points->count; i++)
        if (fmin(volts[i] - volts[i - 1], volts[i + 1] - volts[i]) > LONE_STEPS * least_V) {
            lone++;
            lone_ties += points->counts[i] - 1;
        }
    return 2 * lone_ties * (double)points->count > lone * (double)ties;
}

/* Many equal voltages mean that they were rounded, and so stand for bins, if they gather where
 * their neighbours are taken too. Otherwise they are counts that came at once. */
static bool were_rounded(const struct points *points, size_t given)
{
    const size_t ties = given - points->count;
    if (points->count < 2 || ties <= given / 10)
        return false;
    const double least_V = least_step_V(points);
    size_t neighbours = 0;
    for (size_t i = 1; i < points->count; i++)
        neighbours += points->volts[i] - points->volts[i - 1] < 1.5 * least_V;
    return 2 * neighbours >= (ties < points->count ? ties : points->count - 1) &&
           !has_ties_throughout(points, least_V, ties);
}

/* The i-th point in the order of escape. */
static size_t nth(const struct points *points, double sign, size_t i)
{
    return sign > 0 ? points->count - 1 - i : i;
}

static bool append_events(const struct points *points, double sign, struct tpar_record *record)
{
    struct cut cut = {.barrier_V = sign * points->volts[nth(points, sign, 0)]};
    if (!record_reserve(record, points->count + 1))
        return false;
    record_put(record, 0, cut, false);
    for (size_t i = 0; i < points->count; i++) {
        cut.barrier_V = sign * points->volts[nth(points, sign, i)];
        cut.counts += points->counts[nth(points, sign, i)];
        record_put(record, i + 1, cut, true);
    }
    record->mark_count = points->count + 1;
    return true;
}

static bool append_bins(const struct points *points, double sign, struct tpar_record *record)
{
    const double sparse_V = sparse_width_V(points);
    struct cut cut = {0};
    bool whole = true;
    for (size_t i = 0; whole && i < points->count; i++) {
        const double centre_V = sign * points->volts[nth(points, sign, i)];
        const bool is_last = i + 1 == points->count;
        const double gap_V =
            fabs(centre_V - sign * points->volts[nth(points, sign, is_last ? i - 1 : i + 1)]);
        const double half_V = (sparse_V > 0 && gap_V > 1.5 * sparse_V ? sparse_V : gap_V) / 2;

        if (i == 0 || (sparse_V > 0 && cut.barrier_V > centre_V + sparse_V)) {
            cut.barrier_V = centre_V + (i == 0 ? half_V : sparse_V / 2);
            whole = record_append(record, cut, false);
        }
        cut.barrier_V = centre_V - half_V;
        cut.counts += points->counts[nth(points, sign, i)];
        whole = whole && record_append(record, cut, false);
    }
    return whole;
}

static struct tpar_record *oriented(const struct points *points, double sign, bool is_list)
{
    struct tpar_record *record = calloc(1, sizeof *record);
    if (!record)
        return NULL;
    record->is_list = is_list;
    if (!(points->are_bins ? append_bins : append_events)(points, sign, record)) {
        tpar_record_free(record);
        return NULL;
    }
    if (!points->are_bins)
        bursts_trim_list(record);
    return record;
}

static bool has_rise(const struct tpar_record *record)
{
    struct onset onset;
    return onset_find(&(struct counting){record}, record->mark_count - 1, &onset);
}

/* Whether most counts lie in the record's second half, but for narrow bursts. Turned round, an
 * early burst would pass for the rise. */
static bool is_densest_late(const struct tpar_record *record)
{
    struct bursts bursts;
    bursts_find(record, 0, BURSTS_THAT_MATTER, &bursts);
    const struct cut end = record_end(record);
    for (size_t i = bursts.count; i-- > 0;)
        if (burst_width_V(bursts.each[i]) > NARROW_SHARE * (record->barrier_V[0] - end.barrier_V))
            bursts_remove(&bursts, i);
    const double counts = bursts_leave_out(&bursts, end.counts);
    const struct cut half =
        record_cut_at_barrier(record, (record->barrier_V[0] + end.barrier_V) / 2, 0);
    return bursts_leave_out(&bursts, half.counts) < counts / 2;
}

/* A barrier falls toward zero, so its sign tells the direction. With an arbitrary offset it may
 * not, and then only the other direction shows a rising rate. */
static struct tpar_record *orient(const struct points *points, enum tpar_polarity polarity,
                                  bool is_list)
{
    if (polarity != TPAR_POLARITY_AUTO)
        return oriented(points, polarity == TPAR_POLARITY_POSITIVE ? 1 : -1, is_list);
    const double sign = points->volts[0] + points->volts[points->count - 1] < 0 ? -1 : 1;
    struct tpar_record *usual = oriented(points, sign, is_list);
    if (!usual || has_rise(usual) || is_densest_late(usual))
        return usual;
    struct tpar_record *reversed = oriented(points, -sign, is_list);
    const bool reverse = reversed && has_rise(reversed);
    tpar_record_free(reverse ? usual : reversed);
    return reverse ? reversed : usual;
}

static struct tpar_record *from_points(struct points *points, bool is_list,
                                       enum tpar_polarity polarity, const char **why)
{
    for (size_t i = 0; i < points->count; i++) {
        if (!(fabs(points->volts[i]) < RECORD_MOST_V))
            return refuse(why, "a voltage is not a number, or beyond a gigavolt");
        if (!(points->counts[i] >= 0 && points->counts[i] < 1e15))
            return refuse(why, "a count is negative, too large or not a number");
    }
    const size_t given = points->count;
    sort(points);
    merge_equal(points);
    if (!is_list && points->count < given)
        return refuse(why, "two bins have the same centre");
    if (!is_list && points->count < 2)
        return refuse(why, "there must be at least two bins");

    points->are_bins = !is_list || were_rounded(points, given);
    if (points->are_bins)
        undo_rounding(points);
    struct tpar_record *record = orient(points, polarity, is_list);
    return record ? record : refuse(why, "out of memory");
}

/* `counts` is NULL for a list. */
static struct tpar_record *from_arrays(const double *volts, const double *counts, size_t count,
                                       enum tpar_polarity polarity, const char **why)
{
    double *storage = calloc(count, 2 * sizeof(double));
    if (!storage)
        return refuse(why, "out of memory");
    struct points points = {storage, storage + count, count};
    for (size_t i = 0; i < count; i++) {
        points.volts[i] = volts[i];
        points.counts[i] = counts ? counts[i] : 1;
    }
    struct tpar_record *record = from_points(&points, !counts, polarity, why);
    free(storage);
    return record;
}

struct tpar_record *tpar_record_from_voltages(const double *escape_V, size_t count,
                                              enum tpar_polarity polarity, const char **why)
{
    if (count > 0)
        return from_arrays(escape_V, NULL, count, polarity, why);
    struct tpar_record *empty = calloc(1, sizeof *empty);
    return empty ? empty : refuse(why, "out of memory");
}

struct tpar_record *tpar_record_from_bins(const double *centre_V, const double *counts,
                                          size_t bin_count, enum tpar_polarity polarity,
                                          const char **why)
{
    if (bin_count == 0)
        return refuse(why, "there must be at least two bins");
    return from_arrays(centre_V, counts, bin_count, polarity, why);
}
