#include "daemon/analysis/burst_watch.h"

#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

#define RISE_FACTOR 3.0
#define RISE_GAIN 30.0 /* In log likelihood. A steady rate reaches it less than once a century. */

static const double SHORTEST_LULL_s = 0.05, LONGEST_BURST_s = 10;

enum {
    LONGEST_STRETCH = 1 << 12,
    REFERENCE_STRETCHES = 4,
    RING_CELLS = 1 << 15,
};

struct burst_watch {
    double fewest_counts, cell_s;
    uint64_t totals[RING_CELLS]; /* The counts before each cell. */
    uint64_t cell_count, first_cell;

    uint64_t loud_cells; /* 0 if there is no burst. */
    size_t lull_cells;   /* A lull this long ends it. */
    double background_per_cell;
};

struct burst_watch *burst_watch_new(double fewest_counts, double cell_s)
{
    struct burst_watch *watch = memory_new(1, sizeof *watch);
    watch->fewest_counts = fewest_counts;
    watch->cell_s = cell_s;
    return watch;
}

void burst_watch_free(struct burst_watch *watch)
{
    free(watch);
}

static double latest_counts(const struct burst_watch *watch, uint64_t cells)
{
    return (double)(watch->totals[watch->cell_count % RING_CELLS] -
                    watch->totals[(watch->cell_count - cells) % RING_CELLS]);
}

static double log_likelihood(double counts, double cells)
{
    return counts > 0 ? counts * log(counts / cells) : 0;
}

/* Compares the latest `stretch` cells with those before. */
static bool has_risen(const struct burst_watch *watch, size_t stretch)
{
    const double late = latest_counts(watch, stretch);
    if (late < watch->fewest_counts)
        return false;
    const double late_cells = (double)stretch;
    const double cells = fmin((double)(watch->cell_count - watch->first_cell),
                              (1 + REFERENCE_STRETCHES) * late_cells);
    const double early = latest_counts(watch, (uint64_t)cells) - late;
    const double expected = early * late_cells / (cells - late_cells);
    return late >= expected + watch->fewest_counts && late > RISE_FACTOR * expected &&
           log_likelihood(late, late_cells) + log_likelihood(early, cells - late_cells) >
               log_likelihood(early + late, cells) + RISE_GAIN;
}

static bool has_died_away(const struct burst_watch *watch)
{
    const double quiet_counts =
        (1 + RISE_FACTOR) / 2 * watch->background_per_cell * (double)watch->lull_cells;
    return watch->loud_cells > watch->lull_cells &&
           latest_counts(watch, watch->lull_cells) < quiet_counts + watch->fewest_counts / 2;
}

/* The rate before a rise over `stretch` cells, known as well as that in a lull will be. */
static double rate_before(const struct burst_watch *watch, size_t stretch)
{
    const uint64_t cells = (uint64_t)fmin((double)(watch->cell_count - watch->first_cell),
                                          (double)(stretch + watch->lull_cells));
    return (latest_counts(watch, cells) - latest_counts(watch, stretch)) /
           (double)(cells - stretch);
}

size_t burst_watch_add(struct burst_watch *watch, uint64_t counts)
{
    const uint64_t total = watch->totals[watch->cell_count % RING_CELLS] + counts;
    watch->totals[++watch->cell_count % RING_CELLS] = total;
    if (watch->loud_cells > 0) {
        if ((double)++watch->loud_cells * watch->cell_s > LONGEST_BURST_s || has_died_away(watch))
            burst_watch_restart(watch);
        return 0;
    }
    const uint64_t known_cells = watch->cell_count - watch->first_cell;
    for (size_t stretch = 1; stretch <= LONGEST_STRETCH && 2 * stretch <= known_cells; stretch *= 4)
        if (has_risen(watch, stretch)) {
            watch->loud_cells = 1;
            watch->lull_cells = (size_t)fmin(
                fmax(SHORTEST_LULL_s / watch->cell_s, 2 * (double)stretch), RING_CELLS / 2.0);
            watch->background_per_cell = rate_before(watch, stretch);
            return stretch;
        }
    return 0;
}

bool burst_watch_is_loud(const struct burst_watch *watch)
{
    return watch->loud_cells > 0;
}

void burst_watch_restart(struct burst_watch *watch)
{
    watch->first_cell = watch->cell_count;
    watch->loud_cells = 0;
}
