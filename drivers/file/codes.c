#include "drivers/file/codes.h"

#include <math.h>

#include "proto/memory.h"

enum {
    FINE_CODES = 1 << 30,
    MAX_CONVERTER_CODES = 1 << 24,
    MIN_SAMPLES = 100,  /* Fewer could lie on a lattice by chance. */
    CLIPPED_RUN = 16,   /* Noise never repeats the extreme this often in a row. */
    SPARE_CODES = 1024, /* Between the data and a rail that they never reach. */
};

struct range {
    double low_V, high_V;
};

static struct range range_of(const double *volts, size_t count)
{
    struct range range = {volts[0], volts[0]};
    for (size_t i = 1; i < count; i++) {
        range.low_V = volts[i] < range.low_V ? volts[i] : range.low_V;
        range.high_V = volts[i] > range.high_V ? volts[i] : range.high_V;
    }
    return range;
}

/* The mean of the smallest changes, which differ by their rounding in print. A converter stays on
 * a code at times, whereas a table of a straight line has equal changes and never does. */
static double rough_step_V(const double *volts, size_t count)
{
    double smallest_V = INFINITY, sum_V = 0;
    size_t stays = 0, steps = 0;
    for (size_t i = 1; i < count; i++) {
        const double change_V = fabs(volts[i] - volts[i - 1]);
        if (change_V > 0 && change_V < smallest_V)
            smallest_V = change_V;
        stays += i > 1 && change_V == 0 && volts[i - 1] != volts[i - 2];
    }
    for (size_t i = 1; i < count; i++) {
        const double change_V = fabs(volts[i] - volts[i - 1]);
        if (change_V > 0 && change_V < 1.6 * smallest_V) {
            sum_V += change_V;
            steps++;
        }
    }
    return stays >= 4 ? sum_V / (double)steps : 0;
}

double codes_step_V(const double *volts, size_t count)
{
    double step_V = count >= MIN_SAMPLES ? rough_step_V(volts, count) : 0;
    const struct range range = range_of(volts, count);
    if (step_V == 0 || range.high_V - range.low_V > MAX_CONVERTER_CODES * step_V)
        return 0;

    /* Each level further out than those before measures the step better. */
    double reach = 16;
    for (size_t i = 1; i < count; i++) {
        const double distance_V = fabs(volts[i] - volts[0]);
        if (distance_V > (reach + 0.5) * step_V) {
            reach = round(distance_V / step_V);
            step_V = distance_V / reach;
        }
    }
    step_V = (range.high_V - range.low_V) / fmax(1, round((range.high_V - range.low_V) / step_V));
    for (size_t i = 0; i < count; i++) {
        const double code = (volts[i] - range.low_V) / step_V;
        if (fabs(code - rint(code)) > 0.35)
            return 0;
    }
    return step_V;
}

bool codes_are_noisy(const double *volts, size_t count)
{
    const struct range range = range_of(volts, count);
    size_t inside = 0, turns = 0;
    for (size_t i = 2; i < count; i++) {
        inside += volts[i] > range.low_V && volts[i] < range.high_V;
        turns += (volts[i] - volts[i - 1]) * (volts[i - 1] - volts[i - 2]) < 0;
    }
    return count >= MIN_SAMPLES && 3 * turns > inside;
}

static bool dwells_at(const double *volts, size_t count, double level_V)
{
    size_t run = 0;
    for (size_t i = 0; i < count && run < CLIPPED_RUN; i++)
        run = volts[i] == level_V ? run + 1 : 0;
    return run == CLIPPED_RUN;
}

struct channel codes_channel(const double *volts, size_t count, double step_V)
{
    const struct range range = range_of(volts, count);
    const double span_V = range.high_V - range.low_V;
    if (step_V == 0)
        step_V = fmax(span_V, 1e-9) / FINE_CODES;
    const bool is_noisy = span_V > 0 && codes_are_noisy(volts, count);
    const int32_t below = is_noisy && dwells_at(volts, count, range.low_V) ? 0 : SPARE_CODES;
    const int32_t above = is_noisy && dwells_at(volts, count, range.high_V) ? 0 : SPARE_CODES;
    return (struct channel){.polynomial_V = {range.low_V, step_V},
                            .origin_code = below,
                            .max_code = below + (int32_t)round(span_V / step_V) + above};
}

int32_t *codes_from_volts(const struct channel *channel, const double *volts, size_t count)
{
    int32_t *codes = memory_new(count, sizeof(int32_t));
    for (size_t i = 0; i < count; i++)
        codes[i] = (int32_t)(channel->origin_code + round((volts[i] - channel->polynomial_V[0]) /
                                                          channel->polynomial_V[1]));
    return codes;
}
