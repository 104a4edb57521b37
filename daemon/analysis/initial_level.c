#include "daemon/analysis/initial_level.h"

#include <gsl/gsl_fit.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum {
    REST_CELLS = INITIAL_LEVEL_CELLS / 4
};

#define HARMLESS_DRIFT_V 1e-3
#define LARGEST_STAIR_V 0.1 /* A larger step is no converter's. */

/* Whether the first cells are level, and would not be so had the later fall begun before them. */
static bool begins_at_rest(const double *level_V, size_t count)
{
    double index[REST_CELLS], offset_V, slope_V, variances[3], squares;
    for (size_t i = 0; i < REST_CELLS; i++)
        index[i] = (double)i;
    gsl_fit_linear(index, 1, level_V, 1, REST_CELLS, &offset_V, &slope_V, &variances[0],
                   &variances[1], &variances[2], &squares);
    const double slope_error_V = sqrt(variances[2]);
    const double fall_V = offset_V - fmax(level_V[count - 1], level_V[count - 2]);

    /* One stair of a stepped ramp is level too. */
    double steepest_V = 0;
    for (size_t i = 2; i < count; i++)
        steepest_V = fmax(steepest_V, level_V[i - 2] - level_V[i]);
    return fabs(slope_V) <= 4 * slope_error_V + HARMLESS_DRIFT_V / REST_CELLS &&
           (fabs(slope_V) + 3 * slope_error_V) * (double)(count - REST_CELLS) < 0.3 * fall_V &&
           (steepest_V < fall_V / 4 || steepest_V > LARGEST_STAIR_V);
}

static void look(struct initial_level *initial)
{
    const size_t count = initial->scan_count >> initial->doublings;
    if (initial->is_found || count < INITIAL_LEVEL_CELLS / 2)
        return;
    const double sign = barrier_polarity(initial->barrier) == TPAR_POLARITY_NEGATIVE ? -1 : 1;
    double level_V[INITIAL_LEVEL_CELLS];
    for (size_t i = 0; i < count; i++) {
        const double code = ldexp((double)initial->code_sums[i], -(int)initial->doublings);
        level_V[i] =
            sign * barrier_at_monitor(initial->barrier, channel_volts(&initial->channel, code));
    }
    initial->is_found = begins_at_rest(level_V, count);
    initial->level_V = sign * gsl_stats_mean(level_V, 1, REST_CELLS);
}

static void double_cells(struct initial_level *initial)
{
    int64_t *sums = initial->code_sums;
    for (size_t i = 0; i < INITIAL_LEVEL_CELLS / 2; i++)
        sums[i] = sums[2 * i] + sums[2 * i + 1];
    memset(sums + INITIAL_LEVEL_CELLS / 2, 0, INITIAL_LEVEL_CELLS / 2 * sizeof *sums);
    initial->doublings++;
}

void initial_level_add(struct initial_level *initial, const int32_t *codes, size_t count)
{
    for (size_t first = 0; first < count && !initial->is_found;) {
        const uint64_t cell = initial->scan_count >> initial->doublings;
        const uint64_t room = ((cell + 1) << initial->doublings) - initial->scan_count;
        const size_t end = count - first < room ? count : first + room;
        int64_t sum = 0;
        for (size_t i = first; i < end; i++)
            sum += codes[i];
        initial->code_sums[cell] += sum;
        initial->scan_count += end - first;
        first = end;
        if (initial->scan_count >> initial->doublings == INITIAL_LEVEL_CELLS) {
            look(initial);
            double_cells(initial);
        }
    }
}

void initial_level_finish(struct initial_level *initial)
{
    look(initial);
}
