#include "daemon/fit/bursts.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define BURST_GAIN 14.0 /* In log likelihood, over each side by itself. */
#define CONTRAST 4.0    /* The least ratio of rates. Hum and a ramp's steps stay below it. */
#define FEWEST_COUNTS 4.0
#define CLUSTER_RARITY 16.0 /* The log odds against a cluster as large as a burst. */

/* A few counts often reach CONTRAST by chance, and it is not worth asking for their gain. */
#define CHANCE_CONTRAST_COUNTS 24.0

/* A larger one is the plasma, unless still more follows it. */
#define LARGEST_LONE_BURST 1000.0

enum {
    FLANK_CORES = 3, /* A core of over a third of a burst has flanks that reach out of it. */
    EDGE_ROUNDS = 3,
    FEWEST_PLASMA_MARKS = 32,
    EARLY_MARKS = 256, /* BURSTS_THAT_MATTER begin within this many marks and EARLY_CORES. */
    EARLY_CORES = 16,
};

/* Time tells a burst during a pause of the ramp as well. */
struct series {
    const struct tpar_record *record;
    const double *counts, *place;
    size_t last;
    double least_gain, fewest_counts;
};

/* The counts between two marks, in either order. */
struct stretch {
    double counts, exposure;
};

static struct stretch between(const struct series *series, size_t a, size_t b)
{
    return (struct stretch){fabs(series->counts[a] - series->counts[b]),
                            fabs(series->place[a] - series->place[b])};
}

static bool exceeds(struct stretch inner, struct stretch outer, double ratio)
{
    return inner.counts * outer.exposure > ratio * outer.counts * inner.exposure;
}

/* `distance` marks away, on the side of `sign`, as far as the record goes. */
static size_t step(const struct series *series, size_t mark, int sign, size_t distance)
{
    if (sign < 0)
        return mark > distance ? mark - distance : 0;
    return mark + distance < series->last ? mark + distance : series->last;
}

/* The stretch beside an edge against which the core stands out most, and by what gain. */
struct flank {
    struct stretch stretch;
    size_t end;
    double gain;
};

static struct flank best_flank(const struct series *series, struct stretch core, size_t edge,
                               int sign, size_t reach)
{
    struct flank best = {.end = edge};
    for (size_t distance = 1; distance <= reach; distance += distance / 2 + 1) {
        const size_t end = step(series, edge, sign, distance);
        const struct stretch flank = between(series, edge, end);
        const double gain =
            exceeds(core, flank, CONTRAST)
                ? two_rate_gain(core.counts, core.exposure, flank.counts, flank.exposure)
                : 0;
        if (gain > best.gain)
            best = (struct flank){flank, end, gain};
    }
    return best;
}

/* The mark, outward from `middle`, up to which the rate is nearer the core's than the flank's. */
static size_t find_edge(const struct series *series, size_t middle, int sign, struct stretch core,
                        struct flank flank)
{
    const double rate = sqrt(core.counts / (core.exposure + DBL_EPSILON) *
                             (flank.stretch.counts + 1) / flank.stretch.exposure);
    size_t edge = middle;
    double most = 0;
    for (size_t mark = middle; mark != flank.end;) {
        const struct stretch inner = between(series, middle, mark = step(series, mark, sign, 1));
        if (inner.counts > most + rate * inner.exposure) {
            most = inner.counts - rate * inner.exposure;
            edge = mark;
        }
    }
    return edge;
}

/* Moves the edges of a core to those of its burst. False if there is none. Nothing precedes the
 * start of the record, but something must follow: a rise at its end may be the plasma's. */
static bool fit_edges(const struct series *series, size_t edges[2])
{
    const size_t middle = (edges[0] + edges[1]) / 2,
                 reach = (FLANK_CORES + 1) * (edges[1] - edges[0]);
    for (int round = 0;; round++) {
        const struct stretch core = between(series, edges[0], edges[1]);
        const struct flank before = best_flank(series, core, edges[0], -1, reach);
        const struct flank after = best_flank(series, core, edges[1], 1, reach);
        const bool is_first = between(series, 0, edges[0]).exposure <= core.exposure;
        if (round == EDGE_ROUNDS || after.gain == 0)
            return core.counts + 1 >= series->fewest_counts && after.gain >= series->least_gain &&
                   (is_first || before.gain >= series->least_gain);
        edges[0] = before.gain > 0 ? find_edge(series, middle, -1, core, before)
                   : is_first      ? 0
                                   : edges[0];
        edges[1] = find_edge(series, middle, 1, core, after);
    }
}

static inline bool stands_out(const struct series *series, struct stretch core, size_t edge,
                              int sign, size_t size)
{
    const double ratio = CONTRAST + CHANCE_CONTRAST_COUNTS / core.counts;
    return exceeds(core, between(series, edge, step(series, edge, sign, size)), ratio) ||
           exceeds(core, between(series, edge, step(series, edge, sign, FLANK_CORES * size)),
                   ratio);
}

static bool is_the_plasma(const struct series *series, const size_t edges[2])
{
    const struct stretch before = between(series, 0, edges[0]);
    const struct stretch after = between(series, edges[1], series->last);
    const double background = before.exposure > 0 ? before.counts / before.exposure : 0;
    const double counts = between(series, edges[0], edges[1]).counts;
    return counts > LARGEST_LONE_BURST && counts > after.counts - background * after.exposure;
}

/* One that reaches into a neighbour is cut short there, unless its very core does. */
static void insert(struct bursts *bursts, size_t core_from, size_t core_to, struct burst burst)
{
    size_t place = 0;
    while (place < bursts->count && bursts->each[place].to.mark <= core_from)
        place++;
    const struct burst *next = place < bursts->count ? &bursts->each[place] : NULL;
    if (place == MOST_BURSTS || (next && next->from.mark < core_to))
        return;
    if (place > 0 && burst.from.counts < bursts->each[place - 1].to.counts)
        burst.from = bursts->each[place - 1].to;
    if (next && burst.to.counts > next->from.counts)
        burst.to = next->from;
    if (burst.to.counts - burst.from.counts < FEWEST_COUNTS)
        return;
    bursts->count += bursts->count < MOST_BURSTS;
    memmove(&bursts->each[place + 1], &bursts->each[place],
            (bursts->count - 1 - place) * sizeof burst);
    bursts->each[place] = burst;
}

static void try_core(const struct series *series, size_t mark, size_t size, struct bursts *bursts)
{
    size_t edges[2] = {mark, mark + size};
    const struct stretch core = between(series, edges[0], edges[1]);
    if (!stands_out(series, core, edges[1], 1, size) ||
        (mark > size && !stands_out(series, core, edges[0], -1, size)) ||
        !fit_edges(series, edges) || is_the_plasma(series, edges))
        return;
    /* A count that came at the first mark is the burst's first. */
    const struct tpar_record *record = series->record;
    struct burst burst = {record_cut_at_mark(record, edges[0]),
                          record_cut_at_mark(record, edges[1])};
    if (record->exact[edges[0]])
        burst.from.counts = record->counts[edges[0] - 1];
    insert(bursts, mark, mark + size, burst);
}

/* So many are the plasma itself, coming in bunches, but for any that lie well ahead of the rest. */
static void drop_train(struct bursts *bursts)
{
    const struct burst *each = bursts->each;
    const size_t half = MOST_BURSTS / 2;
    const double train_V = each[half - 1].to.barrier_V - each[MOST_BURSTS - 1].to.barrier_V;
    bursts->count = half;
    while (bursts->count > 0 &&
           each[bursts->count - 1].to.barrier_V - each[bursts->count].to.barrier_V <= train_V)
        bursts->count--;
}

/* Clusters are at worst geometric, with the ratio excess / (excess + 2). */
static double fewest_counts(double excess_variance)
{
    return FEWEST_COUNTS + (excess_variance > 0 ? CLUSTER_RARITY / log1p(2 / excess_variance) : 0);
}

void bursts_find(const struct tpar_record *record, double excess_variance, enum burst_reach reach,
                 struct bursts *bursts)
{
    bursts->count = 0;
    const struct series series = {record,
                                  record->counts,
                                  record->has_times ? record->time_s : record->barrier_V,
                                  record->mark_count - 1,
                                  BURST_GAIN * (1 + excess_variance),
                                  fewest_counts(excess_variance)};
    /* In a charge signal each particle is one. */
    for (size_t size = 1; size + 1 < record->mark_count && !record->is_charge; size *= 2) {
        const size_t last = series.last - size, early = EARLY_MARKS + EARLY_CORES * size;
        const size_t end = reach == BURSTS_ALL || last < early ? last : early;
        for (size_t mark = 0; mark < end; mark += (size + 1) / 2)
            if (record->counts[mark + size] - record->counts[mark] >= FEWEST_COUNTS)
                try_core(&series, mark, size, bursts);
    }
    if (bursts->count == MOST_BURSTS)
        drop_train(bursts);
}

void bursts_remove(struct bursts *bursts, size_t index)
{
    memmove(&bursts->each[index], &bursts->each[index + 1],
            (--bursts->count - index) * sizeof *bursts->each);
}

/* The width of the last quarter of the counts up to a mark, at the pace of its densest part. */
static double dense_width_V(const double *barrier_V, size_t end)
{
    const size_t parts = 4, marks = end / (4 * parts);
    double least_V = INFINITY;
    for (size_t part = 0; part < parts; part++)
        least_V =
            fmin(least_V, barrier_V[end - (part + 1) * marks] - barrier_V[end - part * marks]);
    return (double)parts * least_V;
}

void bursts_trim_list(struct tpar_record *list)
{
    const double *barrier_V = list->barrier_V;
    const size_t last = list->mark_count - 1;
    size_t end = last;
    double gap_V = 0;
    for (size_t mark = last / 8; mark < last; mark++)
        if (barrier_V[mark] - barrier_V[mark + 1] > gap_V) {
            gap_V = barrier_V[mark] - barrier_V[mark + 1];
            end = mark;
        }
    /* Were the counts before no wider than those after, they would be the burst. */
    if (end >= FEWEST_PLASMA_MARKS &&
        barrier_V[end - FEWEST_PLASMA_MARKS / 2] - barrier_V[end] < gap_V &&
        barrier_V[end + 1] - barrier_V[last] < fmin(dense_width_V(barrier_V, end), gap_V)) {
        list->trimmed_counts = list->counts[last] - list->counts[end];
        list->mark_count = end + 1;
    }
}
