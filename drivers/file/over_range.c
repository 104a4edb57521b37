#include "drivers/file/over_range.h"

#include "drivers/file/notes.h"

enum {
    FEWEST_ZEROS = 4, /* In all. */
    FEWEST_BEFORE = 16,
};

/* The signal must jump to zero by this many of its largest earlier steps. */
static const double LEAST_JUMP = 2;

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

/* Counts the zeros from `first` on that lie between samples near the rail, or after the last such;
 * and with `clips` puts them there. */
static size_t zeros_at_rail(double *volts, size_t first, size_t count, double rail_V, bool clips)
{
    size_t found = 0;
    for (size_t start = first, end; start < count; start = end + 1) {
        for (end = start; end < count && volts[end] == 0;)
            end++;
        if (fabs(volts[start - 1] - rail_V) > fabs(rail_V) / 2 ||
            (end < count && fabs(volts[end] - rail_V) > fabs(rail_V) / 2))
            continue;
        found += end - start;
        for (size_t i = start; clips && i < end; i++)
            volts[i] = rail_V;
    }
    return found;
}

static size_t clip_zeros(double *volts, size_t count, struct extremes *rails)
{
    const size_t first = first_jump_to_zero(volts, count);
    if (first == count)
        return 0;
    const struct extremes range = plain_extremes(volts, count, true);
    const bool is_low = goes_down(range, volts[0]);
    const double rail_V = is_low ? range.low : range.high;
    /* A baseline that is flat but for zeros has no extreme to have come from. */
    if (fabs(volts[first - 1] - rail_V) >= fabs(volts[first - 1] - volts[0]) ||
        zeros_at_rail(volts, first, count, rail_V, false) < FEWEST_ZEROS)
        return 0;
    *(is_low ? &rails->low : &rails->high) = rail_V;
    return zeros_at_rail(volts, first, count, rail_V, true);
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
