#include "drivers/file/over_range.h"

#include "drivers/file/notes.h"

enum {
    FEWEST_ZEROS = 4,   /* In all. */
    FEWEST_BEFORE = 16, /* Samples that show how the signal itself behaves. */
    DEAD_RUN = 16,
};

/* The signal must jump to zero by this many of its largest earlier steps. */
static const double LEAST_JUMP = 2;

/* Noise that repeats its value less often than this gives a dead run once in 10^9 samples. */
static const double MOST_STAYING_SHARE = 0.25;

/* Of the samples that are finite, and if `skips_zeros` not zero. */
static struct extremes plain_extremes(const double *volts, size_t count, bool skips_zeros)
{
    struct extremes range = {INFINITY, -INFINITY};
    for (size_t i = 0; i < count; i++) {
        const double sample_V = volts[i];
        if (isinf(sample_V) || (skips_zeros && sample_V == 0))
            continue;
        range.low = sample_V < range.low ? sample_V : range.low;
        range.high = sample_V > range.high ? sample_V : range.high;
    }
    return range;
}

/* A trace begins on its baseline. */
static bool goes_down(struct extremes range, double first_V)
{
    return first_V - range.low > range.high - first_V;
}

/* Some instruments write the same word for both sides, which is then read as positive. */
static size_t clip_infinities(double *volts, size_t count, struct extremes *rails)
{
    const struct extremes range = plain_extremes(volts, count, false);
    size_t first = 0, clipped = 0;
    while (isinf(volts[first]))
        first++;
    bool may_lack_sign = goes_down(range, volts[first]);
    for (size_t i = 0; i < count && may_lack_sign; i++)
        may_lack_sign = volts[i] != -INFINITY;

    for (size_t i = 0; i < count; i++) {
        if (!isinf(volts[i]))
            continue;
        if (volts[i] < 0 || (may_lack_sign && i > first))
            volts[i] = rails->low = range.low;
        else
            volts[i] = rails->high = range.high;
        clipped++;
    }
    return clipped;
}

/* The first zero that no step of the signal's own could have reached; or `count`. Pulses on a
 * baseline of zero have none, since they rise as fast as they fall. */
static size_t first_jump_to_zero(const double *volts, size_t count)
{
    double largest_step_V = 0;
    for (size_t i = 1; i < count; i++) {
        const double step_V = fabs(volts[i] - volts[i - 1]);
        if (step_V <= largest_step_V)
            continue;
        if (volts[i] == 0 && step_V > LEAST_JUMP * largest_step_V && i >= FEWEST_BEFORE)
            return i;
        largest_step_V = step_V;
    }
    return count;
}

/* Whether the signal comes to rest on zero for longer than its noise until then allows. */
static bool goes_dead(const double *volts, size_t count)
{
    for (size_t i = DEAD_RUN - 1; i < count; i += DEAD_RUN / 2) {
        size_t run = 0, stays = 0;
        while (run < DEAD_RUN && volts[i - run] == 0)
            run++;
        if (run < DEAD_RUN)
            continue;
        const size_t before = i + 1 - DEAD_RUN;
        for (size_t k = 1; k < before; k++)
            stays += volts[k] == volts[k - 1];
        return before >= FEWEST_BEFORE && (double)stays < MOST_STAYING_SHARE * (double)before;
    }
    return false;
}

struct rail {
    double level_V, baseline_V;
    int sides; /* Zeros are over range if the signal is near the rail on so many sides of them. */
};

static bool is_near(struct rail rail, double sample_V)
{
    const double distance_V = fabs(sample_V - rail.level_V);
    return distance_V <= fabs(rail.level_V) / 2 && distance_V < fabs(sample_V - rail.baseline_V);
}

/* Counts the zeros that are over range, and with `clips` puts them at the rail. */
static size_t zeros_at_rail(double *volts, size_t count, struct rail rail, bool clips)
{
    size_t found = 0;
    for (size_t start = 1, end; start < count; start = end + 1) {
        for (end = start; end < count && volts[end] == 0;)
            end++;
        const bool comes_near = is_near(rail, volts[start - 1]);
        if (end == start ||
            comes_near + (end < count ? is_near(rail, volts[end]) : comes_near) < rail.sides)
            continue;
        found += end - start;
        for (size_t i = start; clips && i < end; i++)
            volts[i] = rail.level_V;
    }
    return found;
}

/* Where the signal could rest on zero by itself, an integrator may have been reset. */
static size_t clip_zeros(double *volts, size_t count, struct extremes *rails)
{
    const bool is_dead = goes_dead(volts, count);
    if (!is_dead && first_jump_to_zero(volts, count) == count)
        return 0;
    const struct extremes range = plain_extremes(volts, count, true);
    const bool is_low = goes_down(range, volts[0]);
    const struct rail rail = {is_low ? range.low : range.high, volts[0], is_dead ? 1 : 2};
    if (zeros_at_rail(volts, count, rail, false) < FEWEST_ZEROS)
        return 0;
    *(is_low ? &rails->low : &rails->high) = rail.level_V;
    return zeros_at_rail(volts, count, rail, true);
}

struct extremes over_range_clip(double *volts, size_t count, json_t *notes)
{
    struct extremes rails = {NAN, NAN};
    const struct extremes range = array_extremes(volts, count);
    if (isinf(range.low) || isinf(range.high)) {
        notes_add(notes, "%zu of the detector's samples are over range, and were taken as clipped",
                  clip_infinities(volts, count, &rails));
        return rails;
    }
    const size_t zeros = clip_zeros(volts, count, &rails);
    if (zeros > 0)
        notes_add(notes,
                  "the detector's signal jumps from its extreme to %zu zeros, which were taken as "
                  "over range and clipped",
                  zeros);
    return rails;
}
