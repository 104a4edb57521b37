#include "tools/cli/calibrate/outliers.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "proto/memory.h"

#define OUTLIER_SIGMAS 6.0
#define OUTLIER_CHI_SQUARED 8.0 /* Over the usual shot's. */

enum {
    FEWEST_SHOTS = 4
};

struct usual {
    double chi_squared, log_yield, spread;
};

static struct usual find_usual(const struct shot_verdict *verdicts, size_t count)
{
    double *values = memory_new(2 * count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = verdicts[i].chi_squared;
    struct usual usual = {gsl_stats_median(values, 1, count)};
    for (size_t i = 0; i < count; i++)
        values[i] = verdicts[i].log_yield.value;
    usual.log_yield = gsl_stats_median(values, 1, count);
    usual.spread = gsl_stats_mad(values, 1, count, values + count);
    free(values);
    return usual;
}

bool outliers_drop_worst(struct gathered *gathered, const struct mean_curve *curve)
{
    const size_t count = gathered->shots.count;
    if (count < FEWEST_SHOTS)
        return false;
    struct shot_verdict *verdicts = memory_new(count, sizeof *verdicts);
    for (size_t i = 0; i < count; i++)
        verdicts[i] = mean_curve_verdict(gathered->shots.each[i], curve);
    const struct usual usual = find_usual(verdicts, count);

    const char *reason = NULL;
    size_t worst = 0;
    double most = 1;
    for (size_t i = 0; i < count; i++) {
        const struct estimate yield = verdicts[i].log_yield;
        const double by_shape = verdicts[i].chi_squared / usual.chi_squared / OUTLIER_CHI_SQUARED;
        const double by_yield = fabs(yield.value - usual.log_yield) / OUTLIER_SIGMAS /
                                fmax(usual.spread, yield.error * sqrt(fmax(usual.chi_squared, 1)));
        if (fmax(by_shape, by_yield) <= most)
            continue;
        most = fmax(by_shape, by_yield);
        worst = i;
        reason = by_shape > 1 ? "its curve fits far worse than the others'"
                              : "its signal for each escape is far from the others'";
    }
    free(verdicts);
    if (reason)
        gathered_drop(gathered, worst, reason);
    return reason != NULL;
}
