#include "drivers/file/codes.h"

#include <math.h>

enum {
    FINE_CODES = 1 << 30,
    MAX_CONVERTER_CODES = 1 << 24,
    MIN_SAMPLES = 100, /* Fewer could lie on a lattice by chance. */
    FEWEST_STAYS = 4,
    ENOUGH_STEPS = 1 << 12, /* For their mean. */
    CLIPPED_RUN = 16,       /* Noise never repeats the extreme this often in a row. */
    SPARE_CODES = 1024,     /* Between the data and a rail that they never reach. */
};

/* The mean of the smallest changes, which differ by their rounding in print. A converter stays on
 * a code at times, whereas a table of a straight line has equal changes and never does. */
static double rough_step_V(const double *volts, size_t count)
{
    double sum_V = 0;
    size_t stays = 0, steps = 0;
    for (size_t i = 2; i < count && stays < FEWEST_STAYS; i++)
        stays += volts[i] == volts[i - 1] && volts[i - 1] != volts[i - 2];
    if (stays < FEWEST_STAYS)
        return 0;
    double smallest_V = INFINITY;
#pragma omp simd reduction(min : smallest_V)
    for (size_t i = 1; i < count; i++) {
        const double change_V = fabs(volts[i] - volts[i - 1]);
        const double moved_V = change_V == 0 ? INFINITY : change_V;
        smallest_V = moved_V < smallest_V ? moved_V : smallest_V;
    }
    for (size_t i = 1; i < count && steps < ENOUGH_STEPS; i++) {
        const double change_V = fabs(volts[i] - volts[i - 1]);
        if (change_V < 1.6 * smallest_V && change_V > 0) {
            sum_V += change_V;
            steps++;
        }
    }
    return sum_V / (double)steps;
}

/* For a code from 0 up. It saves a call to round(). */
static int32_t nearest(double code)
{
    return (int32_t)(code + 0.5); // NOLINT(bugprone-incorrect-roundings): never negative.
}

/* In codes: how far any sample is from the nearest. */
static double worst_misfit(const double *volts, size_t count, double low_V, double step_V)
{
    const double codes_per_V = 1 / step_V;
    double worst = 0;
#pragma omp simd reduction(max : worst)
    for (size_t i = 0; i < count; i++) {
        const double code = (volts[i] - low_V) * codes_per_V, misfit = fabs(code - nearest(code));
        worst = misfit > worst ? misfit : worst;
    }
    return worst;
}

double codes_step_V(const double *volts, size_t count)
{
    double step_V = count >= MIN_SAMPLES ? rough_step_V(volts, count) : 0;
    if (step_V == 0)
        return 0;
    const struct extremes range = array_extremes(volts, count);
    if (range.high - range.low > MAX_CONVERTER_CODES * step_V)
        return 0;

    /* Each level further out than those before measures the step better. */
    double reach_V = 16.5 * step_V;
    for (size_t i = 1; i < count; i++) {
        const double distance_V = fabs(volts[i] - volts[0]);
        if (distance_V > reach_V) {
            const double reach = round(distance_V / step_V);
            step_V = distance_V / reach;
            reach_V = (reach + 0.5) * step_V;
        }
    }
    step_V = (range.high - range.low) / fmax(1, round((range.high - range.low) / step_V));
    return range.high - range.low < INT32_MAX * step_V &&
                   worst_misfit(volts, count, range.low, step_V) <= 0.35
               ? step_V
               : 0;
}

bool codes_are_noisy(const double *volts, size_t count)
{
    const struct extremes range = array_extremes(volts, count);
    size_t inside = 0, turns = 0;
    for (size_t i = 2; i < count; i++) {
        inside += (volts[i] > range.low) & (volts[i] < range.high);
        turns += (volts[i] - volts[i - 1]) * (volts[i - 1] - volts[i - 2]) < 0;
    }
    return count >= MIN_SAMPLES && 3 * turns > inside;
}

/* Any such run holds one of the samples that this looks at first. */
static bool dwells_at(const double *volts, size_t count, double level_V)
{
    for (size_t i = CLIPPED_RUN - 1; i < count; i += CLIPPED_RUN) {
        size_t first = i + 1, end = i + 1;
        while (first > 0 && volts[first - 1] == level_V)
            first--;
        while (first < end && end < count && end - first < CLIPPED_RUN && volts[end] == level_V)
            end++;
        if (end - first >= CLIPPED_RUN)
            return true;
    }
    return false;
}

struct channel codes_channel(const double *volts, size_t count, double step_V,
                             const struct extremes *rails_V)
{
    const struct extremes range = array_extremes(volts, count);
    const double span_V = range.high - range.low;
    if (step_V == 0)
        step_V = fmax(span_V, 1e-9) / FINE_CODES;
    const bool dwells_low = dwells_at(volts, count, range.low),
               dwells_high = dwells_at(volts, count, range.high);
    const bool is_noisy =
        (dwells_low || dwells_high) && span_V > 0 && codes_are_noisy(volts, count);
    const bool is_known = rails_V && span_V > 0;
    const int32_t below =
        (is_noisy && dwells_low) || (is_known && rails_V->low == range.low) ? 0 : SPARE_CODES;
    const int32_t above =
        (is_noisy && dwells_high) || (is_known && rails_V->high == range.high) ? 0 : SPARE_CODES;
    return (struct channel){.polynomial_V = {range.low, step_V},
                            .origin_code = below,
                            .max_code = below + (int32_t)round(span_V / step_V) + above};
}

int32_t *codes_from_volts(const struct channel *channel, const double *volts, size_t count)
{
    int32_t *codes = array_new(count, sizeof(int32_t));
    const int32_t origin = (int32_t)channel->origin_code;
    const double low_V = channel->polynomial_V[0], step_V = channel->polynomial_V[1];
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        codes[i] = origin + nearest((volts[i] - low_V) / step_V);
    return codes;
}
