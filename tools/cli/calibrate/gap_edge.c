/* The shortest gaps. */
#include <gsl/gsl_sort.h>
#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/calibrate/gaps.h"

#define SHORTEST_SHARE 0.3 /* Of all gaps: they reach past the edge, and lie densely. */
#define STRAY_SHARE 2e-6   /* May lie below it, as a counter's faults. */
#define SLOPE_TICKS 0.06   /* The error from the slope of the density across two ticks. */
#define PILE_UP_ERROR 0.3

enum {
    MOST_GAPS = 1 << 19
};

struct gap_list {
    double *each_s;
    size_t count;
};

/* Each shot's last, where they are shortest. */
static struct gap_list sorted_gaps(const struct shot_set *shots)
{
    struct gap_list list = {memory_new(MOST_GAPS, sizeof(double)), 0};
    for (size_t i = 0; i < shots->count; i++) {
        const struct totals *totals = &shots->each[i]->totals;
        for (size_t k = 1; k + 1 < totals->count && k <= MOST_GAPS / shots->count; k++)
            list.each_s[list.count++] =
                totals->time_s[totals->count - k] - totals->time_s[totals->count - k - 1];
    }
    gsl_sort(list.each_s, 1, list.count);
    return list;
}

static double count_below(const struct gap_list *list, double gap_s)
{
    size_t count = 0;
    while (count < list->count && list->each_s[count] < gap_s)
        count++;
    return (double)count;
}

/* A file's clock may be coarser than its digits, and then its gaps come in steps. */
static double find_tick_s(const struct gap_list *list, size_t first, double least_s)
{
    const size_t middle = (size_t)(SHORTEST_SHARE * (double)list->count);
    size_t i = middle;
    while (i + 1 < list->count && list->each_s[i + 1] < list->each_s[middle] + 1.5 * least_s)
        i++;
    double tick_s = least_s;
    for (size_t k = first + 1; k <= i + 1 && k < list->count; k++)
        if (k > middle / 8)
            tick_s = fmax(tick_s, list->each_s[k] - list->each_s[k - 1]);
    return tick_s;
}

/* A dead time of (n + f) ticks leaves (1 - f)^2 / 2 of the gaps that would read n ticks, and
 * 1 - f^2 / 2 of those that would read one more. */
static struct gap_edge hard_edge(const struct gap_list *list, double least_tick_s)
{
    const size_t first = (size_t)(STRAY_SHARE * (double)list->count);
    const double tick_s = find_tick_s(list, first, least_tick_s), low_s = list->each_s[first];
    const double lowest = count_below(list, low_s + tick_s / 2) - (double)first;
    const double next = count_below(list, low_s + 1.5 * tick_s) - (double)first - lowest;
    if (low_s < tick_s / 2)
        return (struct gap_edge){{0, tick_s}, tick_s, tick_s, true};
    if (lowest + next < 10) {
        /* So sparse an edge lies below the shortest gap by about their spacing. */
        const size_t tenth = first + 10 < list->count ? first + 10 : list->count - 1;
        const double spacing_s = (list->each_s[tenth] - low_s) / 10;
        return (struct gap_edge){{fmax(low_s - spacing_s, low_s / 2), hypot(spacing_s, tick_s / 2)},
                                 low_s + 1.5 * tick_s,
                                 tick_s};
    }
    const double ratio = fmin(lowest / fmax(next, 1), 0.5);
    const double fraction = (1 - sqrt(ratio * (1 + 2 * ratio))) / (1 + ratio);
    const double error = hypot(SLOPE_TICKS, 1 / sqrt(lowest + next));
    return (struct gap_edge){
        {low_s + fraction * tick_s, error * tick_s}, low_s + 1.5 * tick_s, tick_s};
}

/* Small pulses on the flank of a large one are missed for longer, so the edge is soft. */
static struct gap_edge pulse_edge(const struct shot_set *shots)
{
    double blind_s = 0;
    for (size_t i = 0; i < shots->count; i++)
        blind_s += shots->each[i]->totals.blind_s / (double)shots->count;
    return (struct gap_edge){{blind_s, PILE_UP_ERROR * blind_s}, 2 * blind_s, blind_s / 4};
}

struct gap_edge gaps_find_edge(const struct shot_set *shots)
{
    if (shots->each[0]->readout == READOUT_PULSES)
        return pulse_edge(shots);
    const struct gap_list list = sorted_gaps(shots);
    const struct gap_edge edge = hard_edge(&list, fmax(shots->each[0]->tick_s, 1e-15));
    free(list.each_s);
    return edge;
}
