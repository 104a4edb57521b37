/* A measurement's errors show in one of three ways. Noise turns the ramp back; a converter that is
 * sampled faster than its codes pass dwells on them; or else errors scatter the steps over many
 * sizes, and cancel from each step to the next. A table does none of this. */
#include "daemon/analysis/ramp/samples_kind.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#define MOST_TURNING_SHARE 0.02
#define MOST_DWELLING_SHARE 0.25
#define SIZE_TOLERANCE 0.15 /* Of the gap between two sizes. */
#define LEAST_TWO_SIZE_SHARE 0.75

enum {
    GROUP_STEPS = 12, /* Noise or a smooth bend gives so many steps two sizes once in 10^5. */
};

/* Holds, which last longer than a converter could dwell in a sweep, count for nothing. */
static bool moves_steadily(const double *volts, size_t count)
{
    double moves = 0, turns = 0, dwells = 0, last_step_V = 0, still = 0;
    for (size_t i = 1; i < count; i++) {
        const double step_V = volts[i] - volts[i - 1];
        if (step_V == 0) {
            still++;
            continue;
        }
        moves++;
        turns += step_V * last_step_V < 0;
        dwells += still > 0;
        last_step_V = step_V;
        still = 0;
    }
    return turns <= 2 + MOST_TURNING_SHARE * moves && dwells < MOST_DWELLING_SHARE * moves;
}

/* A smooth ramp that is rounded to a generator's codes takes, at any place, steps of two sizes. */
static bool has_two_step_sizes(const double *volts, size_t count)
{
    double groups = 0, two_sized = 0;
    for (size_t first = 0; first + GROUP_STEPS < count; first += GROUP_STEPS / 2) {
        double steps_V[GROUP_STEPS], low_V, high_V;
        for (size_t i = 0; i < GROUP_STEPS; i++)
            steps_V[i] = volts[first + i + 1] - volts[first + i];
        gsl_stats_minmax(&low_V, &high_V, steps_V, 1, GROUP_STEPS);
        if (high_V - low_V <= 1e-9 * fabs(volts[first]))
            continue;
        size_t between = 0;
        for (size_t i = 0; i < GROUP_STEPS; i++)
            between +=
                fmin(steps_V[i] - low_V, high_V - steps_V[i]) > SIZE_TOLERANCE * (high_V - low_V);
        groups++;
        two_sized += between == 0;
    }
    return groups > 0 && two_sized >= LEAST_TWO_SIZE_SHARE * groups;
}

/* The mean size of third differences over `lag` rows, which are blind to slope and bend. */
static double scatter_V(const double *volts, size_t count, size_t lag)
{
    double sum_V = 0;
    for (size_t i = 3 * lag; i < count; i++)
        sum_V += fabs(volts[i] - 3 * (volts[i - lag] - volts[i - 2 * lag]) - volts[i - 3 * lag]);
    return sum_V / (double)(count - 3 * lag);
}

/* Uneven steps add up, so their scatter grows as the root of the lag. That of noise stays the same,
 * and that of hum or any smooth shape grows as the cube. A blend of those two can pass
 * for the root over two doublings, but hardly over three. */
static bool steps_add_up(const double *volts, size_t count)
{
    const double over_one = scatter_V(volts, count, 1), over_two = scatter_V(volts, count, 2);
    const double over_four = scatter_V(volts, count, 4), over_eight = scatter_V(volts, count, 8);
    return over_two > 1.15 * over_one && over_four > 1.55 * over_one && over_eight > over_four &&
           over_two < 1.8 * over_one && over_four < 1.8 * over_two && over_eight < 1.9 * over_four;
}

bool samples_are_exact(const double *volts, size_t count)
{
    return count > 2 * (size_t)GROUP_STEPS && moves_steadily(volts, count) &&
           (has_two_step_sizes(volts, count) || steps_add_up(volts, count));
}
